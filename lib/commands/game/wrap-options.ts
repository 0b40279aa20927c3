import { type Module, type ModuleVariable, splitModules } from "../../adverb/modules.ts";
import { InvalidValue, type OptionTable } from "../../cli/options.ts";
import { parseAbsolutePath, parseAssignment } from "../../cli/values.ts";
import { DRY_RUN_OPTION } from "../../plan/dry-run.ts";
import { CONSOLE_OPTIONS, SUPERVISION_OPTIONS } from "./common-options.ts";

/** Flags of pressure-vessel that are about bwrap, which Vessel does not run. */
export const REFUSED_FLAGS = {
  "--write-final-argv": "Vessel does not run bwrap; use --dry-run to print the setup steps",
};

/** The id becomes the name of a directory. An empty one, as from an unset variable, is none. */
function parseAppId(text: string): string {
  if (!/^(\w[\w.-]{0,199})?$/.test(text))
    throw new InvalidValue('it must be at most 200 letters, digits, ".", "-" and "_"');
  return text;
}

/** pressure-vessel keeps the colon and the backslash free for modifiers. */
function parseSharedPath(text: string): string {
  if (/[:\\]/.test(text)) throw new InvalidValue("it must not contain a colon or a backslash");
  return parseAbsolutePath(text);
}

const oneModule =
  (variable: ModuleVariable) =>
  (path: string): Module[] => [{ variable, path }];
const moduleList =
  (variable: ModuleVariable) =>
  (list: string): Module[] =>
    splitModules(variable, list);

const RUNTIME_OPTIONS = {
  runtime: {
    section: "Runtime",
    flag: "--runtime",
    value: "DIR",
    env: "PRESSURE_VESSEL_RUNTIME",
    help: "Use the programs and libraries in DIR, which is a root file system, a /usr directory, or a Steam or Flatpak runtime. If DIR is empty, use the host's",
  },
  runtimeBase: {
    flag: "--runtime-base",
    value: "DIR",
    env: "PRESSURE_VESSEL_RUNTIME_BASE",
    help: "Resolve a relative runtime or archive path against DIR",
  },
  runtimeArchive: {
    flag: "--runtime-archive",
    value: "FILE",
    env: "PRESSURE_VESSEL_RUNTIME_ARCHIVE",
    help: "Use the runtime in the .tar.gz archive FILE, which is unpacked once into --variable-dir",
  },
  runtimeId: {
    flag: "--runtime-id",
    value: "ID",
    env: "PRESSURE_VESSEL_RUNTIME_ID",
    help: "Set the archive's build ID, instead of reading it from the -buildid.txt file next to the archive",
  },
  variableDir: {
    flag: "--variable-dir",
    value: "DIR",
    env: "PRESSURE_VESSEL_VARIABLE_DIR",
    help: "Keep copies of runtimes in DIR",
  },
  copyRuntime: {
    flag: "--copy-runtime",
    opposite: "--no-copy-runtime",
    env: "PRESSURE_VESSEL_COPY_RUNTIME",
    help: "Use a hard-linked copy of the runtime, so that the original can be updated while the game runs",
  },
  copyRuntimeInto: {
    flag: "--copy-runtime-into",
    value: "DIR",
    env: "PRESSURE_VESSEL_COPY_RUNTIME_INTO",
    hidden: true,
    help: "Both --copy-runtime and --variable-dir",
  },
  gcRuntimes: {
    flag: "--gc-runtimes",
    opposite: "--no-gc-runtimes",
    env: "PRESSURE_VESSEL_GC_RUNTIMES",
    help: "Remove unused copies of runtimes from --variable-dir (the default)",
  },
  gcLegacyRuntimes: {
    flag: "--gc-legacy-runtimes",
    opposite: "--no-gc-legacy-runtimes",
    env: "PRESSURE_VESSEL_GC_LEGACY_RUNTIMES",
    help: "Remove unused unpacked archives from --variable-dir",
  },
  generateLocales: {
    flag: "--generate-locales",
    opposite: "--no-generate-locales",
    env: "PRESSURE_VESSEL_GENERATE_LOCALES",
    help: "Generate any locales that are missing from the runtime (the default)",
  },
  importCaCerts: {
    flag: "--import-ca-certs",
    opposite: "--no-import-ca-certs",
    env: "PRESSURE_VESSEL_IMPORT_CA_CERTS",
    help: "Trust the host's certificate authorities instead of the runtime's",
  },
  singleThread: {
    flag: "--single-thread",
    env: "PRESSURE_VESSEL_SINGLE_THREAD",
    help: "Generate locales one at a time",
  },
  deterministic: {
    flag: "--deterministic",
    env: "PRESSURE_VESSEL_DETERMINISTIC",
    help: "Generate locales one at a time. Nothing else depends on timing or directory order",
  },
} as const satisfies OptionTable;

const GRAPHICS_OPTIONS = {
  graphicsProvider: {
    section: "Graphics, with a runtime",
    flag: "--graphics-provider",
    value: "DIR",
    env: "PRESSURE_VESSEL_GRAPHICS_PROVIDER",
    parse: (text: string) => text && parseAbsolutePath(text),
    help: "Use the graphics drivers of the system in DIR. The default is /. If DIR is empty, use the runtime's own drivers",
  },
  hostGraphics: {
    flag: "--with-host-graphics",
    opposite: "--without-host-graphics",
    env: "PRESSURE_VESSEL_HOST_GRAPHICS",
    hidden: true,
    help: "The same as a graphics provider of / or of none",
  },
  importVulkanLayers: {
    flag: "--import-vulkan-layers",
    opposite: "--no-import-vulkan-layers",
    env: "PRESSURE_VESSEL_IMPORT_VULKAN_LAYERS",
    help: "Also import the graphics provider's Vulkan layers (the default)",
  },
  importOpenxrRuntimes: {
    flag: "--import-openxr-1-runtimes",
    opposite: "--no-import-openxr-1-runtimes",
    env: "PRESSURE_VESSEL_IMPORT_OPENXR_1_RUNTIMES",
    help: "Also import the graphics provider's OpenXR runtime",
  },
} as const satisfies OptionTable;

const SHARING_OPTIONS = {
  shareHome: {
    section: "Home and sharing",
    flag: "--share-home",
    opposite: "--unshare-home",
    env: "PRESSURE_VESSEL_SHARE_HOME",
    help: "Use your real home directory (the default), or a private one in ~/.var/app that is named after the app ID",
  },
  home: {
    flag: "--home",
    aliases: ["--fake-home"],
    value: "DIR",
    env: "PRESSURE_VESSEL_HOME",
    help: "Use DIR as the home directory, and hide your real one",
  },
  freedesktopAppId: {
    flag: "--freedesktop-app-id",
    value: "ID",
    env: "PRESSURE_VESSEL_FDO_APP_ID",
    parse: parseAppId,
    help: "With --unshare-home, use ~/.var/app/ID",
  },
  steamAppId: {
    flag: "--steam-app-id",
    value: "N",
    parse: parseAppId,
    help: "With --unshare-home, use ~/.var/app/com.steampowered.AppN. The default is STEAM_COMPAT_APP_ID, then SteamAppId",
  },
  filesystem: {
    flag: "--filesystem",
    value: "PATH",
    parse: parseSharedPath,
    repeat: true,
    help: "Give the container read and write access to PATH",
  },
  sharePid: {
    flag: "--share-pid",
    opposite: "--unshare-pid",
    env: "PRESSURE_VESSEL_SHARE_PID",
    help: "Share the host's PID namespace (the default, which Steam needs), or create a new one",
  },
  envIfHost: {
    flag: "--env-if-host",
    value: "NAME=VALUE",
    parse: parseAssignment,
    repeat: true,
    help: "Set an environment variable, but only if no runtime is used",
  },
} as const satisfies OptionTable;

const MODULE_OPTIONS = {
  ldPreload: {
    section: "Preloads",
    flag: "--ld-preload",
    value: "MODULE",
    parse: oneModule("LD_PRELOAD"),
    repeat: true,
    help: "Make the library MODULE available in the container, and add it to LD_PRELOAD",
  },
  hostLdPreload: {
    flag: "--host-ld-preload",
    value: "MODULE",
    parse: oneModule("LD_PRELOAD"),
    repeat: true,
    hidden: true,
    help: "The same as --ld-preload",
  },
  ldPreloads: {
    flag: "--ld-preloads",
    value: "LIST",
    parse: moduleList("LD_PRELOAD"),
    repeat: true,
    help: "Like --ld-preload, for a list of libraries separated by colons or spaces",
  },
  ldAudit: {
    flag: "--ld-audit",
    value: "MODULE",
    parse: oneModule("LD_AUDIT"),
    repeat: true,
    help: "Make the library MODULE available in the container, and add it to LD_AUDIT",
  },
  ldAudits: {
    flag: "--ld-audits",
    value: "LIST",
    parse: moduleList("LD_AUDIT"),
    repeat: true,
    help: "Like --ld-audit, for a list of libraries separated by colons",
  },
  removeGameOverlay: {
    flag: "--remove-game-overlay",
    opposite: "--keep-game-overlay",
    env: "PRESSURE_VESSEL_REMOVE_GAME_OVERLAY",
    help: "Remove the Steam overlay from the preloaded libraries, or keep it (the default)",
  },
} as const satisfies OptionTable;

export const WRAP_OPTIONS = {
  ...RUNTIME_OPTIONS,
  ...GRAPHICS_OPTIONS,
  ...SHARING_OPTIONS,
  ...MODULE_OPTIONS,
  ...SUPERVISION_OPTIONS,
  launcher: { flag: "--launcher", help: "Run a launcher in the container, and pass it the arguments after --" },
  systemdScope: {
    flag: "--systemd-scope",
    opposite: "--no-systemd-scope",
    env: "PRESSURE_VESSEL_SYSTEMD_SCOPE",
    help: "Run the game in a systemd user scope that is named after it",
  },

  ...CONSOLE_OPTIONS,
  shell: {
    ...CONSOLE_OPTIONS.shell,
    env: "PRESSURE_VESSEL_SHELL",
    shorthands: { "--shell-after": "after", "--shell-fail": "fail", "--shell-instead": "instead" },
  },
  terminal: { ...CONSOLE_OPTIONS.terminal, env: "PRESSURE_VESSEL_TERMINAL", shorthands: { "--tty": "tty" } },
  xterm: { flag: "--xterm", help: "Open an xterm. Without --shell, run a shell in it instead of the command" },
  interactive: { flag: "--interactive", help: "Open a shell on this terminal instead of the command" },
  devel: {
    flag: "--devel",
    env: "PRESSURE_VESSEL_DEVEL",
    help: "Make /sys writable, and do not stop the command from injecting keystrokes into the terminal",
  },
  test: { flag: "--test", help: "Check that containers can be created, and exit" },
  onlyPrepare: { flag: "--only-prepare", help: "Set up the container and fill the cache, but do not run a command" },
  ...DRY_RUN_OPTION,
  versionOnly: { flag: "--version-only", hidden: true, help: "Print only the version number" },
} as const satisfies OptionTable;
