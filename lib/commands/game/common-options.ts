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
    help: "Choose the terminal for the command and the shell. With auto, an xterm opens if a shell was requested",
  },
  batch: {
    flag: "--batch",
    env: "PRESSURE_VESSEL_BATCH",
    help: "Run non-interactively, without opening a shell or a terminal",
  },
  verbose: { flag: "--verbose", env: "PRESSURE_VESSEL_VERBOSE", help: "Print details of what Vessel is doing" },
} as const satisfies OptionTable;

export const SUPERVISION_OPTIONS = {
  passFd: {
    section: "Supervision",
    flag: "--pass-fd",
    value: "FD",
    parse: parseDescriptor,
    repeat: true,
    help: "Pass file descriptor FD to the command. All other descriptors above 2 are closed",
  },
  terminateTimeout: {
    flag: "--terminate-timeout",
    value: "SECONDS",
    parse: parseSeconds,
    help: "After the command exits, send SIGTERM to its remaining processes, then SIGKILL after SECONDS",
  },
  terminateIdleTimeout: {
    flag: "--terminate-idle-timeout",
    value: "SECONDS",
    parse: parseSeconds,
    help: "With --terminate-timeout, wait SECONDS for the remaining processes to exit before sending SIGTERM",
  },
} as const satisfies OptionTable;
