#!/bin/bash
# Prints what a game can see and load, as lines of NAME=VALUE. It looks for each thing where its library would.
# Beside it are the programs that it needs, and the names of files to read: as arguments, those would be shown to it.
config=${XDG_CONFIG_HOME:-$HOME/.config}
data=${XDG_DATA_HOME:-$HOME/.local/share}

each() { sort | while IFS= read -r line; do echo "$1 $line=yes"; done; }
socket() { echo "socket $1=$(./dial "$2")"; }

# Preloads
grep -oE '[^/]*/(gameoverlayrenderer|libMangoHud|libpreload[a-z-]*)\.so$' /proc/$$/maps | sort -u | each preload
/bin/true 2>&1 | sed -E "s/.*object '([^']*\/)?([^']*)'.*\((.*)\).*/\2: \3/" | each "loader error"
exec 2>/dev/null

# Vulkan. The libraries in the home say that they were loaded.
vulkan=$(./vulkaninfo --summary 2>&1)
sed -n 's/^loaded //p' <<<"$vulkan" | sort -u | each "vulkan library"
grep -oE '^VK_LAYER_\w+' <<<"$vulkan" | sort | uniq -c | while read -r count name; do echo "vulkan layer $name=$count"; done
echo "vulkan devices=$(sed -n 's/^\s*driverName *= //p' <<<"$vulkan" | sort | tr '\n' ' ')"

# Fonts
./fc-list --format '%{file|basename}\n' | sort -u | each font
echo "font for the player's alias=$(./fc-match --format '%{family}' PlayersChoice)"

# Files
for name in $(<file-names); do
  case $name in
    config/*) path=$config/${name#*/} ;;
    data/*) path=$data/${name#*/} ;;
    *) path=$HOME/${name#*/} ;;
  esac
  [[ -r $path ]] && echo "file $name=$(<"$path")"
done
for name in MANGOHUD_CONFIGFILE DXVK_CONFIG_FILE SDL_GAMECONTROLLERCONFIG_FILE; do
  echo "file in $name=$(<"${!name}")"
done
for name in STEAM_COMPAT_{INSTALL,DATA,SHADER}_PATH HOME; do
  [[ -w ${!name} ]] && echo "writable $name=yes"
done
[[ -w $STEAM_COMPAT_CLIENT_INSTALL_PATH/userdata ]] && echo "writable userdata=yes"
[[ -w $HOME/.steam/steam.pipe ]] && echo "writable steam.pipe=yes"
echo "directory=$(pwd -P)"

# What a process inherits
echo "limit on open files=$(ulimit -Sn) $(ulimit -Hn)"
echo "limit on the stack=$(ulimit -Ss) $(ulimit -Hs)"
echo "umask=$(umask)"

# Sockets
./xprop -root >/dev/null && echo "socket X11=$DISPLAY"
socket Wayland "$XDG_RUNTIME_DIR/$WAYLAND_DISPLAY"
pulse=${PULSE_SERVER:-$XDG_RUNTIME_DIR/pulse/native}
socket PulseAudio "${pulse#unix:}"
socket PipeWire "$XDG_RUNTIME_DIR/pipewire-0"
socket Discord "$XDG_RUNTIME_DIR/discord-ipc-0"
socket "session bus" "${DBUS_SESSION_BUS_ADDRESS#unix:path=}"

# Variables
tr '\0' '\n' </proc/$$/environ | sed 's/^/variable /'
