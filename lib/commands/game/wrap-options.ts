import { type Module, type ModuleVariable, splitModules } from "../../adverb/modules.ts";
import { InvalidValue, type OptionTable } from "../../cli/options.ts";
import { parseAbsolutePath, parseAssignment } from "../../cli/values.ts";
import { DRY_RUN_OPTION } from "../../plan/dry-run.ts";
import { CONSOLE_OPTIONS, SUPERVISION_OPTIONS } from "./common-options.ts";

/** Flags of pressure-vessel that are about bwrap, which Vessel does not run. */
export const REFUSED_FLAGS = {
  "--write-final-argv": "Vessel runs no bwrap, so there is no such command line; --dry-run prints the plan",
};

/** The id becomes the name of a directory. An empty one, as from an unset variable, is none. */
function parseAppId(text: string): string {
  if (!/^(\w[\w.-]{0,199})?$/.test(text))
    throw new InvalidValue('it must be at most 200 letters, digits, ".", "-" and "_"');
  return text;
}

/** pressure-vessel keeps the colon and the backslash free for modifiers. */
function parseSharedPath(text: string): string {
  if (/[:\\]/.test(text)) throw new InvalidValue("it may hold neither a colon nor a backslash");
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
    help: "Take programs and libraries from DIR: a system's root, its /usr, or a Steam or Flatpak runtime. Empty means the host's",
  },
  runtimeBase: {
    flag: "--runtime-base",
    value: "DIR",
    env: "PRESSURE_VESSEL_RUNTIME_BASE",
    help: "Look for a relative runtime or archive in DIR",
  },
  runtimeArchive: {
    flag: "--runtime-archive",
    value: "FILE",
    env: "PRESSURE_VESSEL_RUNTIME_ARCHIVE",
    help: "Use the runtime in a .tar.gz, which is unpacked once into the variable directory",
  },
  runtimeId: {
    flag: "--runtime-id",
    value: "ID",
    env: "PRESSURE_VESSEL_RUNTIME_ID",
    help: "The build that the archive holds, if no -buildid.txt beside it says so",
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
    help: "Run from a copy made of hard links, so that the runtime can be updated meanwhile",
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
    help: "Remove unused copies from the variable directory (the default)",
  },
  gcLegacyRuntimes: {
    flag: "--gc-legacy-runtimes",
    opposite: "--no-gc-legacy-runtimes",
    env: "PRESSURE_VESSEL_GC_LEGACY_RUNTIMES",
    help: "Remove unused unpacked archives from the variable directory",
  },
  generateLocales: {
    flag: "--generate-locales",
    opposite: "--no-generate-locales",
    env: "PRESSURE_VESSEL_GENERATE_LOCALES",
    help: "Generate the locales that a runtime's container would lack (the default)",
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
    help: "The same; no other result depends on timing or on the order of a directory",
  },
} as const satisfies OptionTable;

const GRAPHICS_OPTIONS = {
  graphicsProvider: {
    section: "Graphics, with a runtime",
    flag: "--graphics-provider",
    value: "DIR",
    env: "PRESSURE_VESSEL_GRAPHICS_PROVIDER",
    parse: (text: string) => text && parseAbsolutePath(text),
    help: "Take drivers from the system whose root is DIR. The default is /; empty means the runtime's own",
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
    help: "Take the provider's Vulkan layers too (the default)",
  },
  importOpenxrRuntimes: {
    flag: "--import-openxr-1-runtimes",
    opposite: "--no-import-openxr-1-runtimes",
    env: "PRESSURE_VESSEL_IMPORT_OPENXR_1_RUNTIMES",
    help: "Take the provider's OpenXR runtime too",
  },
} as const satisfies OptionTable;

const SHARING_OPTIONS = {
  shareHome: {
    section: "Home and sharing",
    flag: "--share-home",
    opposite: "--unshare-home",
    env: "PRESSURE_VESSEL_SHARE_HOME",
    help: "Use the real home (the default), or hide it behind one in ~/.var/app that an app id names",
  },
  home: {
    flag: "--home",
    aliases: ["--fake-home"],
    value: "DIR",
    env: "PRESSURE_VESSEL_HOME",
    help: "Hide the real home behind DIR",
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
    help: "Share PATH, writable",
  },
  sharePid: {
    flag: "--share-pid",
    opposite: "--unshare-pid",
    env: "PRESSURE_VESSEL_SHARE_PID",
    help: "Share the host's process ids (the default, which Steam needs), or have new ones",
  },
  envIfHost: {
    flag: "--env-if-host",
    value: "NAME=VALUE",
    parse: parseAssignment,
    repeat: true,
    help: "Set a variable if there is no runtime",
  },
} as const satisfies OptionTable;

const MODULE_OPTIONS = {
  ldPreload: {
    section: "Preloads",
    flag: "--ld-preload",
    value: "MODULE",
    parse: oneModule("LD_PRELOAD"),
    repeat: true,
    help: "Carry MODULE in, and put it in LD_PRELOAD",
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
    help: "The same for modules separated by colons or spaces",
  },
  ldAudit: {
    flag: "--ld-audit",
    value: "MODULE",
    parse: oneModule("LD_AUDIT"),
    repeat: true,
    help: "Carry MODULE in, and put it in LD_AUDIT",
  },
  ldAudits: {
    flag: "--ld-audits",
    value: "LIST",
    parse: moduleList("LD_AUDIT"),
    repeat: true,
    help: "The same for modules separated by colons",
  },
  removeGameOverlay: {
    flag: "--remove-game-overlay",
    opposite: "--keep-game-overlay",
    env: "PRESSURE_VESSEL_REMOVE_GAME_OVERLAY",
    help: "Leave Steam's overlay out of the preloads, or keep it (the default)",
  },
} as const satisfies OptionTable;

export const WRAP_OPTIONS = {
  ...RUNTIME_OPTIONS,
  ...GRAPHICS_OPTIONS,
  ...SHARING_OPTIONS,
  ...MODULE_OPTIONS,
  ...SUPERVISION_OPTIONS,
  launcher: { flag: "--launcher", help: "Run a launcher in the container; the words after -- are its options" },
  systemdScope: {
    flag: "--systemd-scope",
    opposite: "--no-systemd-scope",
    env: "PRESSURE_VESSEL_SYSTEMD_SCOPE",
    help: "Ask the user's systemd for a scope named after the game",
  },

  ...CONSOLE_OPTIONS,
  shell: {
    ...CONSOLE_OPTIONS.shell,
    env: "PRESSURE_VESSEL_SHELL",
    shorthands: { "--shell-after": "after", "--shell-fail": "fail", "--shell-instead": "instead" },
  },
  terminal: { ...CONSOLE_OPTIONS.terminal, env: "PRESSURE_VESSEL_TERMINAL", shorthands: { "--tty": "tty" } },
  xterm: { flag: "--xterm", help: "Use an xterm, and without --shell open a shell in it instead of the command" },
  interactive: { flag: "--interactive", help: "Open a shell on this terminal instead of the command" },
  devel: {
    flag: "--devel",
    env: "PRESSURE_VESSEL_DEVEL",
    help: "Make /sys writable, and leave the terminal unguarded",
  },
  test: { flag: "--test", help: "Only check that containers can be made here" },
  onlyPrepare: { flag: "--only-prepare", help: "Set the container up and fill the cache, but run nothing" },
  ...DRY_RUN_OPTION,
  versionOnly: { flag: "--version-only", hidden: true, help: "Print the bare version" },
} as const satisfies OptionTable;
