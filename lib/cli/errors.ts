import { SystemError } from "../sys/errno.ts";
import { EncodingError } from "../sys/text.ts";
import type { ErrorCode } from "./error-codes.ts";
import { quote } from "./quote.ts";

export interface ErrorDetails {
  /** Stable across releases, for programs to act on. */
  readonly code: ErrorCode;
  /** What the user can do about it, as a sentence without its full stop. */
  readonly remedy?: string | undefined;
  /** The exit status, where it is not the command's usual one for a failed set-up. */
  readonly status?: number | undefined;
  readonly cause?: unknown;
}

/** Something that Vessel could not do. The message has the form "Cannot ACTION: CAUSE". */
export class VesselError extends Error {
  override readonly name: string = "VesselError";
  /** Stable across releases, such as `RUNTIME_MISSING`. */
  readonly code: ErrorCode;
  /** What the user can do about it. */
  readonly remedy: string | undefined;
  readonly status: number | undefined;

  constructor(message: string, details: ErrorDetails) {
    super(message, { cause: details.cause });
    this.code = details.code;
    this.remedy = details.remedy;
    this.status = details.status;
  }
}

/** A mistake in the command line. It exits with the command's status for bad usage. */
export class UsageError extends VesselError {
  constructor(message: string, remedy?: string) {
    super(message, { code: "USAGE", remedy });
  }
}

function describeCause(error: Error, action: string): string {
  const path = error instanceof SystemError ? error.path : undefined;
  return path && !action.includes(quote(path)) ? `${quote(path)}: ${error.message}` : error.message;
}

/** Runs `work`. A failed system call or an unreadable text in it becomes the error "`action`: cause". */
export function attempt<T>(action: string, details: ErrorDetails, work: () => T): T {
  try {
    return work();
  } catch (cause) {
    if (!(cause instanceof SystemError || cause instanceof EncodingError)) throw cause;
    throw new VesselError(`${action}: ${describeCause(cause, action)}`, { ...details, cause });
  }
}

/** Words whatever was thrown, so that no failure reaches the user as a bare stack trace. */
export function toVesselError(error: unknown): VesselError {
  if (error instanceof VesselError) return error;
  if (error instanceof SystemError) {
    const message = `Cannot continue after ${error.call} failed: ${describeCause(error, "")}`;
    return new VesselError(message, { code: "SYSTEM_CALL_FAILED", cause: error });
  }
  const detail = error instanceof Error ? (error.stack ?? error.message) : String(error);
  return new VesselError(`Internal error: ${detail}`, { code: "INTERNAL", remedy: "Please report this", cause: error });
}
