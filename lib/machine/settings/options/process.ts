// What runs, under which name, and with which resources, console and credentials.
import { withListing } from "../../../cli/listing.ts";
import type { OptionTable } from "../../../cli/options.ts";
import { parseInteger } from "../../../cli/values.ts";
import { parseCredential, parseCredentialSource } from "../values/credentials.ts";
import { parseResourceLimit, RESOURCES } from "../values/limits.ts";
import {
  modeParser,
  parseColor,
  parseCpus,
  parseHostname,
  parsePersonality,
  parseSignal,
  parseUserName,
  parseUuid,
  parseVariable,
  parseWorkingDirectory,
  SIGNAL_NAMES,
} from "../values/simple.ts";

import { BOOLEAN } from "./kinds.ts";

const CONSOLE_MODES = ["interactive", "read-only", "passive", "pipe", "autopipe"] as const;

export const EXECUTION_OPTIONS = {
  asPid2: {
    section: "Execution",
    flag: "--as-pid2",
    aliases: ["-a"],
    help: "Run the command as PID 2, under a minimal init",
  },
  boot: {
    flag: "--boot",
    aliases: ["-b"],
    help: "Boot the container by running its init, and pass the arguments to init",
  },
  chdir: {
    flag: "--chdir",
    value: "PATH",
    parse: parseWorkingDirectory,
    help: "Set the working directory in the container",
  },
  setenv: {
    flag: "--setenv",
    aliases: ["-E"],
    value: "NAME[=VALUE]",
    repeat: true,
    parse: parseVariable,
    help: "Set an environment variable. Without a value, copy it from the current environment",
  },
  user: {
    flag: "--uid",
    aliases: ["-u"],
    value: "USER",
    parse: parseUserName,
    help: "Run the command as this user of the container. The older spelling is --user=USER",
  },
  killSignal: {
    flag: "--kill-signal",
    value: "SIGNAL",
    parse: withListing(SIGNAL_NAMES, parseSignal),
    help: "Send this signal to PID 1 when Vessel is asked to stop. The default is SIGRTMIN+3 with --boot, and otherwise SIGKILL",
  },
  notifyReady: {
    flag: "--notify-ready",
    ...BOOLEAN,
    help: "Wait for READY=1 from the container's PID 1 before notifying the service manager",
  },
  suppressSync: { flag: "--suppress-sync", ...BOOLEAN, help: "Make fsync and similar system calls do nothing" },

  machine: {
    section: "Identity",
    flag: "--machine",
    aliases: ["-M"],
    value: "NAME",
    parse: parseHostname,
    help: "Set the machine's name. If no tree or image is given, look for one with this name in ~/.local/state/machines, /var/lib/machines and the other machine directories",
  },
  hostname: {
    flag: "--hostname",
    value: "NAME",
    parse: parseHostname,
    help: "Set a host name other than the machine's name",
  },
  uuid: { flag: "--uuid", value: "UUID", parse: parseUuid, help: "Set the machine ID, if the tree does not have one" },
} as const satisfies OptionTable;

export const RESOURCE_OPTIONS = {
  rlimit: {
    section: "Resources",
    flag: "--rlimit",
    value: "NAME=SOFT[:HARD]",
    repeat: true,
    parse: withListing(RESOURCES, parseResourceLimit),
    help: 'Set a resource limit. Use "help" to list them',
  },
  oomScoreAdjust: {
    flag: "--oom-score-adjust",
    value: "NUMBER",
    parse: (text: string): number => parseInteger(text, -1000, 1000),
    help: "Adjust how likely the container is to be killed when memory runs out, from -1000 to 1000",
  },
  cpuAffinity: {
    flag: "--cpu-affinity",
    value: "CPUS",
    repeat: true,
    parse: parseCpus,
    help: "Run only on these CPUs, such as 0,2-3",
  },
  personality: {
    flag: "--personality",
    value: "ARCHITECTURE",
    choices: ["x86", "x86-64", "arm", "arm64"],
    parse: parsePersonality,
    help: "Set the architecture that uname reports",
  },
} as const satisfies OptionTable;

export const INPUT_OPTIONS = {
  console: {
    section: "Console",
    flag: "--console",
    value: "MODE",
    shorthands: { "--pipe": "pipe", "-P": "pipe" },
    choices: CONSOLE_MODES,
    parse: modeParser(CONSOLE_MODES),
    help: "Choose how to connect standard input and output. The default is interactive on a terminal, and otherwise read-only",
  },
  background: {
    flag: "--background",
    value: "COLOR",
    parse: parseColor,
    help: "Set the terminal's background to this ANSI colour, such as 44. An empty value leaves it unchanged",
  },

  setCredential: {
    section: "Credentials",
    flag: "--set-credential",
    value: "ID:VALUE",
    repeat: true,
    parse: parseCredential,
    help: "Pass a credential to the container. The value can contain C-style escapes",
  },
  loadCredential: {
    flag: "--load-credential",
    value: "ID:PATH",
    repeat: true,
    parse: parseCredentialSource,
    help: "Pass a credential that is read from a file, a socket or one of Vessel's own credentials",
  },
} as const satisfies OptionTable;
