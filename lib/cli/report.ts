// What Vessel tells a program that has started it, such as mod.ts: the report of a failed set-up, and notes on
// its progress. native/report.c and native/watcher.c write the same forms.
import { duplicate, writeAll } from "../sys/descriptors.ts";
import { orUndefined } from "../sys/errno.ts";
import type { VesselError } from "./errors.ts";
import { log } from "./log.ts";
import type { Note } from "./report-format.ts";

let destination: number | undefined;
let watcher: number | undefined;

/** From now on a failure goes to `fd` instead of standard error. An earlier library cannot read notes. */
export function reportTo(fd: number, wantsNotes: boolean): void {
  destination = fd;
  watcher = wantsNotes ? fd : undefined;
}

/** For when the descriptor itself is given away. */
export function reportThroughCopy(): void {
  if (destination !== undefined) reportTo(duplicate(destination), watcher !== undefined);
}

export function reportDescriptor(): number | undefined {
  return destination;
}

/** The same descriptor, if its reader wants notes. */
export function watcherDescriptor(): number | undefined {
  return watcher;
}

export function tellWatcher(note: Note, value: number): void {
  const fd = watcher;
  if (fd !== undefined) orUndefined(() => writeAll(fd, `@${note} ${value}\n`));
}

export function reportError(error: VesselError, status: number): void {
  const text = error.remedy ? `${error.message}\n${error.remedy}` : error.message;
  const fd = destination;
  if (fd === undefined) log.error(text);
  else orUndefined(() => writeAll(fd, `${error.code} 0 - 0 ${status}\n${text}\n`));
}
