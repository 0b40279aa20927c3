// What a cached result was computed from, so that it can be checked without computing it again.

import type { FileStatus } from "../sys/status.ts";
import { linkStatusOf, statusOf } from "../sys/status.ts";

/** Each path with its identity at the time. */
export type Witnesses = readonly (readonly [path: string, identity: string])[];

const ABSENT = "absent";
const CHANGE_TIME = /@.*/;

function describe(status: FileStatus | undefined): string {
  if (!status) return ABSENT;
  const { device, inode, size, mode, modified, changed } = status;
  const stable = `${device.major}:${device.minor}:${inode}:${size}:${mode}:${modified.seconds}.${modified.nanoseconds}`;
  // Making or removing a hard link touches ctime, and our own copies of a runtime do just that.
  return status.type === "file" && status.links > 1 ? stable : `${stable}@${changed.seconds}.${changed.nanoseconds}`;
}

/** A link counts together with what it leads to. */
function identityOf(path: string): string {
  const status = linkStatusOf(path);
  return status?.type === "symlink" ? `${status.inode}>${describe(statusOf(path))}` : describe(status);
}

function isUnchanged(path: string, before: string): boolean {
  const now = identityOf(path);
  return now === before || now === before.replace(CHANGE_TIME, "") || now.replace(CHANGE_TIME, "") === before;
}

/** The first path that is no longer what it was. */
export function findChanged(witnesses: Witnesses): string | undefined {
  return witnesses.find(([path, identity]) => !isUnchanged(path, identity))?.[0];
}

export class Inputs {
  readonly #identities = new Map<string, string>();

  /**
   * Call this before reading `path`, and also for a path that may be absent. A directory stands for
   * its list of names, and so for every name that is absent from it.
   */
  note(path: string): void {
    if (!this.#identities.has(path)) this.#identities.set(path, identityOf(path));
  }

  get witnesses(): Witnesses {
    return [...this.#identities];
  }
}
