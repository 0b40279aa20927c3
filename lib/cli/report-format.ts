// Reads what report.ts and the helper write. The library imports this file, so it must make no system call.
import { SystemError } from "../sys/errno.ts";
import type { ErrorCode } from "./error-codes.ts";
import { VesselError } from "./errors.ts";

/** The line of a report: code, step, call, errno, exit status. The message and the remedy follow. */
const REPORT = /^(\w+) \d+ (\S+) (\d+) (\d+)\n(.*)(?:\n\s*([\s\S]+?))?\n$/;
const NOTE = /^@(\w+) (\d+)$/;

/** A note is a line of the form "@NAME NUMBER". */
export type Note =
  /** The handshake: Vessel has read the request. The number is its pid. */
  | "started"
  /** A supervisor passes signals on from now. The number is 0. */
  | "supervised"
  /** The pid of the supervisor, where that is not the process that the library started. */
  | "supervisor"
  /** The pids of a machine's first process and of its command. They are 0 while there is none. */
  | "leader"
  | "command"
  /** The command's wait status, where Vessel's exit status may not tell it. The first one counts. */
  | "ended";

export function parseNote(line: string): readonly [Note, number] | undefined {
  const [, note, value] = NOTE.exec(line) ?? [];
  return note === undefined ? undefined : [note as Note, Number(value)];
}

export function parseReport(text: string): VesselError | undefined {
  const [, code, call = "", errno, status, message = "", remedy] = REPORT.exec(text) ?? [];
  const cause = Number(errno) > 0 ? new SystemError(call, Number(errno)) : undefined;
  // Whoever wrote the report took its code from the same table.
  return code
    ? new VesselError(message, { code: code as ErrorCode, remedy, status: Number(status), cause })
    : undefined;
}
