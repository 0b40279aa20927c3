import { parseModule } from "../../adverb/modules.ts";
import { InvalidValue, type OptionTable } from "../../cli/options.ts";
import { parseAbsolutePath, parseAssignment, parseDescriptor, parseVariableName } from "../../cli/values.ts";
import { DRY_RUN_OPTION } from "../../plan/dry-run.ts";
import type { DescriptorMove } from "../../plan/steps.ts";
import { CONSOLE_OPTIONS, SUPERVISION_OPTIONS } from "./common-options.ts";

function parseMove(text: string): DescriptorMove {
  const [to = "", from, ...rest] = text.split("=");
  if (from === undefined || rest.length > 0) throw new InvalidValue("it must have the form TARGET=SOURCE");
  return { from: parseDescriptor(from), to: parseDescriptor(to) };
}

function parseLibraryDirectory(text: string): string {
  if (/[\t\n]/.test(text)) throw new InvalidValue("a path in ld.so.conf cannot contain a tab or a newline");
  return parseAbsolutePath(text);
}

export const ADVERB_OPTIONS = {
  ...SUPERVISION_OPTIONS,
  assignFd: {
    flag: "--assign-fd",
    value: "TARGET=SOURCE",
    parse: parseMove,
    repeat: true,
    help: "Pass file descriptor SOURCE to the command as descriptor TARGET",
  },
  subreaper: {
    flag: "--subreaper",
    opposite: "--no-subreaper",
    help: "Wait for all of the command's descendant processes",
  },
  exitWithParent: {
    flag: "--exit-with-parent",
    opposite: "--no-exit-with-parent",
    help: "When the parent process exits, act as if SIGTERM was received",
  },

  lockFile: {
    section: "Locks",
    flag: "--lock-file",
    value: "FILE",
    repeat: true,
    help: "Lock FILE while the command runs. --create, --wait and --write apply to the locks that follow them",
  },
  create: { flag: "--create", opposite: "--no-create", help: "Create the lock file if it does not exist" },
  wait: {
    flag: "--wait",
    opposite: "--no-wait",
    help: "Wait if another process holds the lock, instead of exiting with status 75",
  },
  write: { flag: "--write", opposite: "--no-write", help: "Take an exclusive lock instead of a shared one" },
  fd: {
    flag: "--fd",
    value: "FD",
    parse: parseDescriptor,
    repeat: true,
    help: "Keep file descriptor FD and any lock on it open while the command runs, without passing it to the command",
  },

  clearEnv: { section: "Environment", flag: "--clear-env", help: "Start with an empty environment" },
  env: {
    flag: "--env",
    value: "NAME=VALUE",
    parse: parseAssignment,
    repeat: true,
    help: "Set an environment variable",
  },
  envFd: {
    flag: "--env-fd",
    value: "FD",
    parse: parseDescriptor,
    repeat: true,
    help: "Read environment variables from FD, as NUL-terminated NAME=VALUE items",
  },
  unsetEnv: {
    flag: "--unset-env",
    value: "NAME",
    parse: parseVariableName,
    repeat: true,
    help: "Unset an environment variable",
  },
  inheritEnv: {
    flag: "--inherit-env",
    value: "NAME",
    parse: parseVariableName,
    repeat: true,
    help: "Inherit the variable NAME, cancelling earlier options that changed it",
  },
  inheritEnvMatching: {
    flag: "--inherit-env-matching",
    value: "GLOB",
    repeat: true,
    help: "Inherit the variables that match GLOB, cancelling earlier options that changed them",
  },
  generateLocales: {
    flag: "--generate-locales",
    opposite: "--no-generate-locales",
    help: "Generate any locales that LANG and LC_* ask for and the system does not have",
  },

  ldPreload: {
    section: "Libraries",
    flag: "--ld-preload",
    value: "MODULE[:abi=TUPLE]",
    parse: (text: string) => parseModule("LD_PRELOAD", text),
    repeat: true,
    help: "Preload MODULE, replacing the inherited LD_PRELOAD. With a TUPLE, preload it only for that architecture",
  },
  ldAudit: {
    flag: "--ld-audit",
    value: "MODULE[:abi=TUPLE]",
    parse: (text: string) => parseModule("LD_AUDIT", text),
    repeat: true,
    help: "Put MODULE in LD_AUDIT, replacing the inherited value. With a TUPLE, use it only for that architecture",
  },
  regenerateLdSoCache: {
    flag: "--regenerate-ld.so-cache",
    value: "DIR",
    help: "Rewrite ld.so.conf and ld.so.cache in DIR, from --add-ld.so-path and DIR/runtime-ld.so.conf",
  },
  addLdSoPath: {
    flag: "--add-ld.so-path",
    value: "DIR",
    parse: parseLibraryDirectory,
    repeat: true,
    help: "Search DIR first in the regenerated cache",
  },
  setLdLibraryPath: {
    flag: "--set-ld-library-path",
    value: "VALUE",
    help: "Set LD_LIBRARY_PATH, unless the cache could not be regenerated",
  },
  overridesPath: { flag: "--overrides-path", value: "DIR", help: "Use the VDPAU drivers and SDL in DIR/lib/TUPLE" },

  ...CONSOLE_OPTIONS,
  ...DRY_RUN_OPTION,
} as const satisfies OptionTable;
