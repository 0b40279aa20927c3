// The command line of systemd-nspawn.

import type { OptionTable, Values } from "../../../cli/options.ts";
import type { Syntax } from "../../../cli/parse.ts";
import { DRY_RUN_OPTION } from "../../../plan/dry-run.ts";
import { modeParser } from "../values/simple.ts";
import { FILE_OPTIONS } from "./files.ts";
import { NETWORK_OPTIONS, UNIT_OPTIONS } from "./host.ts";
import { SECURITY_OPTIONS, USER_OPTIONS } from "./privileges.ts";
import { EXECUTION_OPTIONS, INPUT_OPTIONS, RESOURCE_OPTIONS } from "./process.ts";
import { ROOT_OPTIONS } from "./root.ts";

const SETTINGS_MODES = ["yes", "no", "override", "trusted"] as const;

export const SPAWN_OPTIONS = {
  quiet: { flag: "--quiet", aliases: ["-q"], help: "Do not print status messages" },
  settings: {
    flag: "--settings",
    value: "MODE",
    choices: SETTINGS_MODES,
    parse: modeParser(SETTINGS_MODES, "yes", "no"),
    help: "Choose whether to read the machine's .nspawn file (yes or no), let it override the command line (override), or trust it in any location (trusted)",
  },
  cleanup: {
    flag: "--cleanup",
    help: "Remove anything that this machine left on the host when it was killed, and exit",
  },
  ...DRY_RUN_OPTION,
  noAskPassword: {
    flag: "--no-ask-password",
    hidden: true,
    help: "Accepted for compatibility. Vessel never uses polkit",
  },
  noPager: { flag: "--no-pager", hidden: true, help: "Accepted for compatibility. Vessel never uses a pager" },

  ...ROOT_OPTIONS,
  ...EXECUTION_OPTIONS,
  ...UNIT_OPTIONS,
  ...USER_OPTIONS,
  ...NETWORK_OPTIONS,
  ...SECURITY_OPTIONS,
  ...RESOURCE_OPTIONS,
  ...FILE_OPTIONS,
  ...INPUT_OPTIONS,

  privateUsersChown: {
    flag: "--private-users-chown",
    value: "IGNORED",
    implicit: "",
    hidden: true,
    help: "The older spelling of --private-users-ownership=chown",
  },
  shareSystem: { flag: "--share-system", hidden: true, help: "Share the host's PID, IPC and UTS namespaces" },
  controllers: {
    flag: "--controllers",
    aliases: ["-C"],
    value: "LIST",
    hidden: true,
    help: "Give the container a cgroup in these cgroup v1 controllers too",
  },
} as const satisfies OptionTable;

export const SPAWN_SYNTAX: Syntax = {
  stopsAtOperand: true,
  allowsAbbreviations: true,
  withValue: { "--user": "--uid" },
  laterFlags: [
    ...["--bind-user-group", "--bind-user-shell", "--cleanup", "--mstack", "--no-ask-password"],
    ...["--private-users-delegate", "--restrict-address-families", "--system", "--uid", "--forward-journal"],
    ...["max-use", "keep-free", "max-file-size", "max-files"].map((limit) => `--forward-journal-${limit}`),
  ],
};

export type SpawnFlags = Values<typeof SPAWN_OPTIONS>;
