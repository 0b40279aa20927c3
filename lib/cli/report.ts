// How a failed set-up reaches a program that started us, such as mod.ts. native/failure.c writes the same.
import { writeAll } from "../sys/descriptors.ts";
import { orUndefined, SystemError } from "../sys/errno.ts";
import type { ErrorCode } from "./error-codes.ts";
import { VesselError } from "./errors.ts";
import { log } from "./log.ts";

/** The line of a report: code, step, call, errno, exit status. The message and the remedy follow. */
const REPORT = /^(\w+) \d+ (\S+) (\d+) (\d+)\n(.*)(?:\n\s*([\s\S]+?))?\n$/;

let destination: number | undefined;

/** From now on a failure goes to `fd` instead of standard error. */
export function reportTo(fd: number): void {
  destination = fd;
}

export function reportDescriptor(): number | undefined {
  return destination;
}

export function reportError(error: VesselError, status: number): void {
  const text = error.remedy ? `${error.message}\n${error.remedy}` : error.message;
  const fd = destination;
  if (fd === undefined) log.error(text);
  else orUndefined(() => writeAll(fd, `${error.code} 0 - 0 ${status}\n${text}\n`));
}

export function parseReport(text: string): VesselError | undefined {
  const [, code, call = "", errno, status, message = "", remedy] = REPORT.exec(text) ?? [];
  const cause = Number(errno) > 0 ? new SystemError(call, Number(errno)) : undefined;
  // Whoever wrote the report took its code from the same table.
  return code
    ? new VesselError(message, { code: code as ErrorCode, remedy, status: Number(status), cause })
    : undefined;
}
