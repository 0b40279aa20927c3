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
  boot: { flag: "--boot", aliases: ["-b"], help: "Run the tree's init, and pass it the arguments" },
  chdir: {
    flag: "--chdir",
    value: "PATH",
    parse: parseWorkingDirectory,
    help: "Start in this directory of the container",
  },
  setenv: {
    flag: "--setenv",
    aliases: ["-E"],
    value: "NAME[=VALUE]",
    repeat: true,
    parse: parseVariable,
    help: "Set a variable, or pass on the caller's",
  },
  user: {
    flag: "--uid",
    aliases: ["-u"],
    value: "USER",
    parse: parseUserName,
    help: "Run as this user of the container. --user=USER is the earlier spelling",
  },
  killSignal: {
    flag: "--kill-signal",
    value: "SIGNAL",
    parse: withListing(SIGNAL_NAMES, parseSignal),
    help: "What PID 1 gets when Vessel is asked to stop. The default is SIGRTMIN+3 with --boot, else SIGKILL",
  },
  notifyReady: {
    flag: "--notify-ready",
    ...BOOLEAN,
    help: "Tell our service manager READY=1 only once PID 1 has said so",
  },
  suppressSync: { flag: "--suppress-sync", ...BOOLEAN, help: "Have fsync and its kin do nothing" },

  machine: {
    section: "Identity",
    flag: "--machine",
    aliases: ["-M"],
    value: "NAME",
    parse: parseHostname,
    help: "Name the machine. Without a root, look for it in /var/lib/machines and its kin",
  },
  hostname: {
    flag: "--hostname",
    value: "NAME",
    parse: parseHostname,
    help: "Set a host name other than the machine's name",
  },
  uuid: { flag: "--uuid", value: "UUID", parse: parseUuid, help: "The machine id, for a tree that has none" },
} as const satisfies OptionTable;

export const RESOURCE_OPTIONS = {
  rlimit: {
    section: "Resources",
    flag: "--rlimit",
    value: "NAME=SOFT[:HARD]",
    repeat: true,
    parse: withListing(RESOURCES, parseResourceLimit),
    help: 'Set a resource limit; "help" lists them',
  },
  oomScoreAdjust: {
    flag: "--oom-score-adjust",
    value: "NUMBER",
    parse: (text: string): number => parseInteger(text, -1000, 1000),
    help: "How readily the container is killed when memory runs out, from -1000 to 1000",
  },
  cpuAffinity: {
    flag: "--cpu-affinity",
    value: "CPUS",
    repeat: true,
    parse: parseCpus,
    help: "Run only on these processors, such as 0,2-3",
  },
  personality: {
    flag: "--personality",
    value: "ARCHITECTURE",
    choices: ["x86", "x86-64", "arm", "arm64"],
    parse: parsePersonality,
    help: "What uname reports",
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
    help: "How standard input and output reach the container. The default is interactive on a terminal, else read-only",
  },
  background: {
    flag: "--background",
    value: "COLOR",
    parse: parseColor,
    help: "Tint the terminal with this ANSI colour, such as 44; empty for none",
  },

  setCredential: {
    section: "Credentials",
    flag: "--set-credential",
    value: "ID:VALUE",
    repeat: true,
    parse: parseCredential,
    help: "Pass a secret, which may hold C escapes",
  },
  loadCredential: {
    flag: "--load-credential",
    value: "ID:PATH",
    repeat: true,
    parse: parseCredentialSource,
    help: "Pass a secret from a file, a socket or a credential of our own",
  },
} as const satisfies OptionTable;
