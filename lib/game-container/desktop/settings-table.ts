// The files in a home that belong to the desktop and not to any game. A private home shows them read-only.
// docs/desktop-files.md lists every row.

export interface DesktopFile {
  /** A file or a directory. It starts with "~/", or with "config/", "data/" or "cache/" for an XDG directory. */
  readonly path: string;
  /**
   * What else the files here lead to, which is shown too: with "libraries" the `library_path` of each JSON
   * manifest, and with "paths" every path that a text file names, such as an include or a shader.
   */
  readonly names?: "libraries" | "paths";
  /** How many levels of a directory are searched for links, as dotfile managers make them. The default is 3. */
  readonly linkDepth?: number;
  /** Its owner fails unless it can write here. */
  readonly isWritable?: true;
  /** A runtime gets these with its graphics drivers, and would otherwise load them twice. */
  readonly isImportedWithDrivers?: true;
}

const MANIFESTS = { names: "libraries", isImportedWithDrivers: true } as const;

// A row that starts with "~/.config" or "~/.local/share" is for a library that looks there whatever the XDG variables say.
export const DESKTOP_FILES: readonly DesktopFile[] = [
  // Vulkan
  { path: "config/vulkan/icd.d", ...MANIFESTS },
  { path: "config/vulkan/implicit_layer.d", ...MANIFESTS },
  { path: "config/vulkan/explicit_layer.d", ...MANIFESTS },
  { path: "data/vulkan/icd.d", ...MANIFESTS },
  { path: "data/vulkan/implicit_layer.d", ...MANIFESTS },
  { path: "data/vulkan/explicit_layer.d", ...MANIFESTS },
  // Steam puts its layers here even where XDG_DATA_HOME is elsewhere.
  { path: "~/.local/share/vulkan/implicit_layer.d", ...MANIFESTS },
  { path: "data/vulkan/settings.d" },
  { path: "config/vulkan/loader_settings.d", names: "paths", isImportedWithDrivers: true },
  { path: "data/vulkan/loader_settings.d", names: "paths", isImportedWithDrivers: true },

  // VR
  { path: "config/openvr", names: "paths" },
  { path: "config/openxr/1/active_runtime.*", ...MANIFESTS },
  { path: "data/openxr/1/api_layers/implicit.d", ...MANIFESTS },
  { path: "data/openxr/1/api_layers/explicit.d", ...MANIFESTS },

  // Overlays and drivers
  { path: "config/MangoHud", names: "paths" },
  { path: "config/vkBasalt", names: "paths" },
  { path: "data/vkBasalt", names: "paths" },
  { path: "config/lsfg-vk", names: "paths" },
  { path: "config/gamescope/scripts" },
  { path: "~/.local/share/gamescope/reshade" },
  { path: "~/.drirc" },
  // The driver may write its shader cache to ~/.nv.
  { path: "~/.nv/nvidia-application-profiles-rc" },
  { path: "~/.nv/nvidia-application-profiles-rc.d" },
  { path: "~/.nv/nvidia-application-profile-globals-rc" },

  // Sound. libpulse writes to its directories.
  { path: "config/pulse/client.conf" },
  { path: "config/pulse/cookie" },
  { path: "~/.config/pulse/client.conf" },
  { path: "~/.config/pulse/client.conf.d" },
  { path: "~/.pulse/client.conf" },
  { path: "~/.pulse-cookie" },
  { path: "config/pipewire" },
  { path: "~/.config/pipewire" },
  { path: "config/alsoft.conf", names: "paths" },
  { path: "~/.alsoftrc", names: "paths" },
  { path: "data/openal/hrtf" },
  { path: "~/.asoundrc", names: "paths" },
  { path: "config/alsa/asoundrc", names: "paths" },
  { path: "~/.jackdrc" },
  { path: "~/.libao" },
  { path: "~/.fluidsynth", names: "paths" },
  { path: "~/.timidity.cfg", names: "paths" },
  { path: "config/speech-dispatcher" },

  // Input
  { path: "~/.XCompose", names: "paths" },
  { path: "config/XCompose", names: "paths" },
  { path: "config/xkb" },
  { path: "~/.xkb" },
  // Only addresses and sockets: beside them, input methods keep the words that the player has typed.
  { path: "config/ibus/bus" },
  { path: "cache/ibus/dbus-*" },
  { path: "config/fcitx/dbus" },

  // Fonts and cursors
  { path: "config/fontconfig", names: "paths" },
  { path: "~/.fonts.conf", names: "paths" },
  { path: "~/.fonts.conf.d", names: "paths" },
  { path: "data/fonts", linkDepth: 2 },
  { path: "~/.fonts", linkDepth: 2 },
  // Spares a first start the scan of every font. What this cache lacks, fontconfig writes to ~/.fontconfig.
  { path: "cache/fontconfig", linkDepth: 0 },
  { path: "data/icons", linkDepth: 1 },
  { path: "~/.local/share/icons", linkDepth: 1 },
  { path: "~/.icons", linkDepth: 1 },
  { path: "~/.cursors", linkDepth: 1 },

  // Toolkits. GTK's directories also hold the player's bookmarks and servers.
  { path: "~/.Xdefaults" },
  { path: "~/.Xdefaults-*" },
  { path: "~/.gtkrc-2.0", names: "paths" },
  { path: "config/gtk-3.0/settings.ini" },
  { path: "config/gtk-3.0/gtk.css", names: "paths" },
  { path: "config/gtk-3.0/colors.css" },
  { path: "config/gtk-3.0/Compose", names: "paths" },
  { path: "config/gtk-4.0/settings.ini" },
  { path: "config/gtk-4.0/gtk.css", names: "paths" },
  { path: "config/gtk-4.0/colors.css" },
  { path: "config/gtk-4.0/Compose", names: "paths" },
  { path: "data/themes", linkDepth: 1 },
  { path: "~/.themes", linkDepth: 1 },
  { path: "config/kdeglobals" },
  { path: "config/kcminputrc" },
  { path: "config/kdedefaults", linkDepth: 1 },
  { path: "data/color-schemes", linkDepth: 1 },
  { path: "config/qt5ct" },
  { path: "config/qt6ct" },
  { path: "config/Kvantum", linkDepth: 2 },
  { path: "config/QtProject/qtlogging.ini" },

  // The desktop
  { path: "config/user-dirs.dirs" },
  { path: "config/mimeapps.list" },

  // Steam and Proton
  { path: "~/.steampid" },
  { path: "~/.steampath" },
  { path: "config/protonfixes" },
  { path: "config/protonfixes/localfixes", isWritable: true },
  // umu locks and updates its copy of Steam's runtime here.
  { path: "data/umu", linkDepth: 0, isWritable: true },
];
