// The options that adverb and wrap have in common.

import { SHELL_MODES, TERMINAL_MODES } from "../../adverb/console.ts";
import { InvalidValue, type OptionTable } from "../../cli/options.ts";
import { alternatives } from "../../cli/quote.ts";
import { parseDescriptor, parseSeconds } from "../../cli/values.ts";

/** "no" is another word for "none", and an empty value asks for the default. */
function modeParser<Mode extends string>(modes: readonly Mode[]): (text: string) => Mode | undefined {
  return (text) => {
    const mode = modes.find((each) => each === (text === "no" ? "none" : text));
    if (mode === undefined && text !== "") throw new InvalidValue(`it must be ${alternatives(modes)}`);
    return mode;
  };
}

export const CONSOLE_OPTIONS = {
  shell: {
    section: "Debugging",
    flag: "--shell",
    value: "WHEN",
    choices: SHELL_MODES,
    parse: modeParser(SHELL_MODES),
    help: 'Open an interactive shell, in which "$@" runs the command',
  },
  terminal: {
    flag: "--terminal",
    value: "KIND",
    choices: TERMINAL_MODES,
    parse: modeParser(TERMINAL_MODES),
    help: "Where the command and the shell appear; auto is an xterm if there is a shell",
  },
  batch: { flag: "--batch", env: "PRESSURE_VESSEL_BATCH", help: "Nobody is watching: open no shell and no terminal" },
  verbose: { flag: "--verbose", env: "PRESSURE_VESSEL_VERBOSE", help: "Say what is being done" },
} as const satisfies OptionTable;

export const SUPERVISION_OPTIONS = {
  passFd: {
    section: "Supervision",
    flag: "--pass-fd",
    value: "FD",
    parse: parseDescriptor,
    repeat: true,
    help: "Let the command inherit descriptor FD; all others above 2 are closed",
  },
  terminateTimeout: {
    flag: "--terminate-timeout",
    value: "SECONDS",
    parse: parseSeconds,
    help: "When the command has ended, send its descendants SIGTERM, and SIGKILL this much later",
  },
  terminateIdleTimeout: {
    flag: "--terminate-idle-timeout",
    value: "SECONDS",
    parse: parseSeconds,
    help: "Give the descendants this long to end by themselves before --terminate-timeout applies",
  },
} as const satisfies OptionTable;
