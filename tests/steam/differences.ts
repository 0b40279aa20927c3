// All that may differ for a game when Vessel starts it. `on` picks the ways, and `holds` judges the new value.
import { PERSONAL } from "./desktop.ts";

const variables = (names) => names.split(/\s+/).map((name) => `variable ${name}`);
const always = () => true;
const privateHome = (way) => !way.sharesHome;
const ourRuntime = (way) => way.hasOurRuntime;
const isGone = (value) => value === undefined;
const isNew = (_, before) => before === undefined;
const keepsEntries = (value = "", before = "") => before.split(":").every((entry) => value.split(":").includes(entry));

export const DIFFERENCES = [
  {
    reason: "A private home hides the player's documents and the files of other programs",
    names: PERSONAL.map((name) => `file ${name}`),
    on: privateHome,
    holds: isGone,
  },
  {
    reason: "The XDG directories lie in the private home, wherever the player's own are",
    names: variables("XDG_CACHE_HOME XDG_CONFIG_HOME XDG_DATA_HOME XDG_STATE_HOME"),
    on: privateHome,
    holds: (value, _, box) => value?.startsWith(`${box.home}/.`),
  },
  {
    reason: "An AppImage cannot mount itself in a container, so it is told to unpack itself",
    names: variables("APPIMAGE_EXTRACT_AND_RUN"),
    on: always,
    holds: (value) => value === "1",
  },
  {
    reason: "Steam's two overlay libraries become one entry, of which the loader does not complain",
    names: [...variables("LD_PRELOAD"), "loader error gameoverlayrenderer.so: wrong ELF class: ELFCLASS32"],
    on: (way) => way.inner !== "valve",
    holds: (value) => isGone(value) || /^\/run\/[^:]*\$\{PLATFORM\}\/gameoverlayrenderer\.so:/.test(value),
  },
  {
    reason: "A runtime has its own programs and libraries, and leaves those of Steam's old runtime behind",
    names: variables(`PATH LD_LIBRARY_PATH STEAM_RUNTIME SYSTEM_PATH SYSTEM_LD_LIBRARY_PATH TERMINFO_DIRS LOCPATH
      container`),
    on: ourRuntime,
    holds: always,
  },
  {
    reason: "A runtime finds the host's drivers through these; the probe shows that the same ones load",
    names: variables(`LIBGL_DRIVERS_PATH LIBVA_DRIVERS_PATH VDPAU_DRIVER_PATH VK_DRIVER_FILES VK_ICD_FILENAMES
      __EGL_VENDOR_LIBRARY_FILENAMES GBM_BACKENDS_PATH`),
    on: ourRuntime,
    holds: isNew,
  },
  {
    reason: "A runtime has the host's layers, VR runtime, icons and cursors in further directories",
    names: variables("XDG_DATA_DIRS XDG_CONFIG_DIRS XCURSOR_PATH"),
    on: ourRuntime,
    holds: (value, before) => isNew(value, before) || keepsEntries(value, before),
  },
  {
    reason: "A runtime has the desktop's sockets at paths of its own; the probe shows that the same ones answer",
    names: variables(`XDG_RUNTIME_DIR XAUTHORITY DBUS_SESSION_BUS_ADDRESS DBUS_SYSTEM_BUS_ADDRESS WAYLAND_DISPLAY
      PULSE_SERVER PULSE_CLIENTCONFIG`),
    on: ourRuntime,
    holds: (value) => !isGone(value),
  },
];
