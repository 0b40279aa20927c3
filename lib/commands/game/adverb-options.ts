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
  if (/[\t\n]/.test(text)) throw new InvalidValue("ld.so.conf cannot hold a tab or a newline");
  return parseAbsolutePath(text);
}

export const ADVERB_OPTIONS = {
  ...SUPERVISION_OPTIONS,
  assignFd: {
    flag: "--assign-fd",
    value: "TARGET=SOURCE",
    parse: parseMove,
    repeat: true,
    help: "Give the command our descriptor SOURCE under the number TARGET",
  },
  subreaper: { flag: "--subreaper", opposite: "--no-subreaper", help: "Wait for all of the command's descendants" },
  exitWithParent: {
    flag: "--exit-with-parent",
    opposite: "--no-exit-with-parent",
    help: "Take the end of the parent process as SIGTERM",
  },

  lockFile: {
    section: "Locks",
    flag: "--lock-file",
    value: "FILE",
    repeat: true,
    help: "Hold a lock on FILE until the end; the next three options apply to the locks that follow them",
  },
  create: { flag: "--create", opposite: "--no-create", help: "Create a lock file that is missing" },
  wait: { flag: "--wait", opposite: "--no-wait", help: "Wait for a busy lock instead of exiting with 75" },
  write: { flag: "--write", opposite: "--no-write", help: "Take an exclusive lock instead of a shared one" },
  fd: {
    flag: "--fd",
    value: "FD",
    parse: parseDescriptor,
    repeat: true,
    help: "Keep descriptor FD, and so its lock, open until the end, without passing it on",
  },

  clearEnv: { section: "Environment", flag: "--clear-env", help: "Start from an empty environment" },
  env: { flag: "--env", value: "NAME=VALUE", parse: parseAssignment, repeat: true, help: "Set a variable" },
  envFd: {
    flag: "--env-fd",
    value: "FD",
    parse: parseDescriptor,
    repeat: true,
    help: "Set the variables read from FD, as NAME=VALUE items that each end in NUL",
  },
  unsetEnv: { flag: "--unset-env", value: "NAME", parse: parseVariableName, repeat: true, help: "Remove a variable" },
  inheritEnv: {
    flag: "--inherit-env",
    value: "NAME",
    parse: parseVariableName,
    repeat: true,
    help: "Undo the earlier options about a variable",
  },
  inheritEnvMatching: {
    flag: "--inherit-env-matching",
    value: "GLOB",
    repeat: true,
    help: "Undo the earlier options about the variables that match",
  },
  generateLocales: {
    flag: "--generate-locales",
    opposite: "--no-generate-locales",
    help: "Generate the locales that the environment names and the system lacks",
  },

  ldPreload: {
    section: "Libraries",
    flag: "--ld-preload",
    value: "MODULE[:abi=TUPLE]",
    parse: (text: string) => parseModule("LD_PRELOAD", text),
    repeat: true,
    help: "Put MODULE in LD_PRELOAD, in place of what that held; with a TUPLE, for that architecture alone",
  },
  ldAudit: {
    flag: "--ld-audit",
    value: "MODULE[:abi=TUPLE]",
    parse: (text: string) => parseModule("LD_AUDIT", text),
    repeat: true,
    help: "The same for LD_AUDIT",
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
  overridesPath: { flag: "--overrides-path", value: "DIR", help: "Take VDPAU drivers and SDL from DIR/lib/TUPLE" },

  ...CONSOLE_OPTIONS,
  ...DRY_RUN_OPTION,
} as const satisfies OptionTable;
