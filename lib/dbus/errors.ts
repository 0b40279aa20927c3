import { attempt, type ErrorDetails, VesselError } from "../cli/errors.ts";

/** The standard errors that Vessel sends or looks for. */
export type StandardError =
  | "AccessDenied"
  | "AuthFailed"
  | "BadAddress"
  | "Disconnected"
  | "Failed"
  | "FileNotFound"
  | "InvalidArgs"
  | "NameHasNoOwner"
  | "NoReply"
  | "NoServer"
  | "NotSupported"
  | "PropertyReadOnly"
  | "ServiceUnknown"
  | "UnixProcessIdUnknown"
  | "UnknownInterface"
  | "UnknownMethod"
  | "UnknownObject"
  | "UnknownProperty";

const STANDARD_PREFIX = "org.freedesktop.DBus.Error.";

/** An error reply, or a failure of the connection. Our own messages can follow "Cannot ACTION: ". */
export class BusError extends Error {
  /** Such as "org.freedesktop.DBus.Error.NoReply". */
  readonly errorName: string;

  constructor(errorName: string, message: string) {
    super(message);
    this.errorName = errorName;
  }
}

export function busError(name: StandardError, message: string): BusError {
  return new BusError(STANDARD_PREFIX + name, message);
}

/** With no names, any `BusError` matches. */
export function isBusError(error: unknown, ...names: StandardError[]): error is BusError {
  if (!(error instanceof BusError)) return false;
  return names.length === 0 || names.some((name) => error.errorName === STANDARD_PREFIX + name);
}

/** For bytes or values that break the D-Bus specification. */
export function malformed(problem: string): BusError {
  return busError("InvalidArgs", `a D-Bus message is malformed: ${problem}`);
}

/** As `attempt`, and a `BusError` too becomes the error "`action`: cause". */
export function attemptOnBus<T>(action: string, details: ErrorDetails, work: () => T): T {
  try {
    return attempt(action, details, work);
  } catch (cause) {
    if (!isBusError(cause)) throw cause;
    throw new VesselError(`${action}: ${cause.message}`, { ...details, cause });
  }
}
