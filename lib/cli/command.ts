import type { Environment } from "../sys/self.ts";
import type { VesselError } from "./errors.ts";
import type { LogSettings } from "./log.ts";
import type { OptionTable, Parsed } from "./options.ts";
import type { Syntax } from "./parse.ts";

/** How a command was called. */
export interface Invocation {
  readonly environment: Environment;
  /** The name of the program that we stand in for, when we were called by it. */
  readonly upstreamName: string | undefined;
  /** The words that start Vessel again: the executable, or a runtime and a script. */
  readonly self: readonly string[];
  /** All of Vessel's commands, for those that install links and manuals for the rest. */
  readonly commands: readonly CommandEntry[];
}

export interface Command<Table extends OptionTable = OptionTable> {
  /** What follows the command's name in its synopsis. */
  readonly usage: string;
  /** Paragraphs, separated by an empty line. */
  readonly description: string;
  readonly options: Table;
  readonly syntax?: Syntax;
  /** The exit statuses for a bad command line and for a failed set-up. */
  readonly statuses: { readonly usage: number; readonly failure: number };
  /** Called when the command line cannot be parsed, before that is reported. */
  beforeUsageError?(invocation: Invocation): void;
  /** May replace the process, in which case the error is not reported. */
  recoverFromUsageError?(error: VesselError, words: readonly string[], invocation: Invocation): void;
  /** Called when a failure has been reported. */
  afterFailure?(error: VesselError, invocation: Invocation): Promise<void>;
  /** Returns the exit status, unless it replaces the process. */
  run(parsed: Parsed<Table>, invocation: Invocation): number | Promise<number>;
}

/** The programs that a command stands in for, and how they present themselves. */
export interface Upstream {
  readonly names: readonly string[];
  readonly logStyle: LogSettings["style"];
  version(name: string): string;
}

/** What is known of a command without loading its code. */
export interface CommandEntry {
  /** One word, or two as in "steam enable". */
  readonly name: string;
  readonly aliases?: readonly string[];
  readonly summary: string;
  readonly upstream?: Upstream;
  /** Left out of help and completions. */
  readonly hidden?: true;
  load(): Promise<{ readonly command: Command }>;
}

export const STANDARD_OPTIONS = {
  help: { flag: "--help", aliases: ["-h"], help: "Show this help" },
  version: { flag: "--version", help: "Show the version" },
} as const satisfies OptionTable;

/** Checks `run` against the table, then forgets the table's type so that commands fit in one list. */
export function defineCommand<Table extends OptionTable>(command: Command<Table>): Command {
  return command as unknown as Command;
}
