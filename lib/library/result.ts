import { VesselError } from "../cli/errors.ts";

/** Any result. The fields of `Outcome` are optional here, so that a program can still make one from a code and a signal. */
export interface Result {
  /** As a shell reports it: 128 + N after signal N. */
  readonly code: number;
  /** The signal that ended the command, such as "SIGTERM". */
  readonly signal: string | null;
  readonly success?: boolean;
  readonly aborted?: boolean;
  readonly timedOut?: boolean;
  /** Only with "capture". A byte that is not UTF-8 becomes the lone surrogate U+DC00 + byte. */
  readonly stdout?: string;
  readonly stderr?: string;
}

/** How a command ended: what awaiting a child gives. */
export interface Outcome extends Result {
  /** Whether `code` is 0, and the command was neither aborted nor timed out. */
  readonly success: boolean;
  /** Whether the option `signal`, or the end of an `await using` block, ended the command. */
  readonly aborted: boolean;
  /** Whether the option `timeout` ended the command. */
  readonly timedOut: boolean;
}

function causeOf({ code, signal, aborted, timedOut }: Outcome): string {
  if (timedOut) return "it timed out";
  if (aborted) return "it was aborted";
  return signal ? `it was ended by ${signal}` : `it ended with status ${code}`;
}

/** A command that ran, and was no success. Its `code` is `COMMAND_UNSUCCESSFUL`, `TIMED_OUT` or `ABORTED`. */
export class CommandError extends VesselError {
  override readonly name: string = "CommandError";
  /** With what was captured. */
  readonly result: Outcome;

  /** `cause` is the reason of an abort. */
  constructor(result: Outcome, cause?: unknown) {
    const code = result.timedOut ? "TIMED_OUT" : result.aborted ? "ABORTED" : "COMMAND_UNSUCCESSFUL";
    super(`Cannot complete the command: ${causeOf(result)}`, { code, status: result.code, cause });
    this.result = result;
  }
}
