// Shells and terminals around a command, for looking at what a game sees.
import { attempt, UsageError } from "../cli/errors.ts";
import type { DescriptorMove } from "../plan/steps.ts";
import { O_RDWR, open, STDERR, STDIN, STDOUT } from "../sys/descriptors.ts";

export const SHELL_MODES = ["none", "after", "fail", "instead"] as const;
export const TERMINAL_MODES = ["none", "auto", "tty", "xterm"] as const;
export type ShellMode = (typeof SHELL_MODES)[number];
export type TerminalMode = (typeof TERMINAL_MODES)[number];

export interface Console {
  readonly shell: ShellMode;
  readonly terminal: Exclude<TerminalMode, "auto">;
}

export const NO_CONSOLE: Console = { shell: "none", terminal: "none" };

// The command reaches these scripts as "$@" alone, so none of it is ever read as shell code.
const RUN = `status=0; "$@" || status=$?; printf '\\n%s ended with status %s.\\n' "$1" "$status"`;
const OPEN_SHELL = `[ $# = 0 ] || echo 'In this shell, "$@" runs the command.'
if command -v bash >/dev/null; then exec bash -i -s -- "$@"; fi; exec sh -i -s -- "$@"`;
const SCRIPTS: Readonly<Record<ShellMode, string>> = {
  none: `${RUN}; echo 'Press Enter to close this window.'; read -r _; exit "$status"`,
  after: `${RUN}; ${OPEN_SHELL}`,
  fail: `${RUN}; [ "$status" != 0 ] || exit 0; ${OPEN_SHELL}`,
  instead: OPEN_SHELL,
};

/** Gives `undefined` for a shell without a terminal, which each command refuses in its own way. */
export function chooseConsole(shell: ShellMode = "none", terminal: TerminalMode = "auto"): Console | undefined {
  if (terminal === "auto") return { shell, terminal: shell === "none" ? "none" : "xterm" };
  return terminal === "none" && shell !== "none" ? undefined : { shell, terminal };
}

export const SHELL_NEEDS_TERMINAL = {
  message: "Cannot open a shell: it needs a terminal, and --terminal=none was given",
  remedy: "Use --terminal=tty or --terminal=xterm",
};

export function requireCommand(command: readonly string[], { shell }: Console): void {
  if (command.length === 0 && shell !== "instead") throw new UsageError("No command was given");
}

export function commandInConsole(command: readonly string[], { shell, terminal }: Console): readonly string[] {
  if (shell === "none" && terminal !== "xterm") return command;
  const script = ["sh", "-c", SCRIPTS[shell], "sh", ...command];
  return terminal === "xterm" ? ["xterm", "-e", ...script] : script;
}

export function consoleMoves({ terminal }: Console): DescriptorMove[] {
  if (terminal !== "tty") return [];
  const details = {
    code: "NO_TERMINAL",
    remedy: "Start the command from a terminal, or use --terminal=xterm",
  } as const;
  const tty = attempt("Cannot open the controlling terminal", details, () => open("/dev/tty", O_RDWR));
  return [STDIN, STDOUT, STDERR].map((to) => ({ from: tty, to }));
}
