// What a cached result was computed from, so that it can be checked without computing it again.

import type { FileStatus } from "../sys/status.ts";
import { linkStatusOf, statusOf } from "../sys/status.ts";

/** Each path, and for each in turn the two numbers of its identity. Every launch parses hundreds, so it is flat. */
export interface Witnesses {
  readonly paths: readonly string[];
  readonly identities: readonly number[];
}

/** Hashes of a file's ctime, and of all else that tells whether it is the same. */
type Identity = readonly [stable: number, changed: number];

const UNKNOWN = 0;
const ABSENT: Identity = [UNKNOWN, UNKNOWN];

/** Each round is a bijection, so a change in the low 32 bits of any one number always shows. */
function mix(...numbers: number[]): number {
  let hash = 0;
  for (const number of numbers) {
    hash = Math.imul(hash ^ number, 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash;
}

function describe(status: FileStatus | undefined, linkInode: number): Identity {
  if (!status) return [linkInode, UNKNOWN];
  const { device, inode, size, mode, modified, changed } = status;
  const stable = mix(
    linkInode,
    device.major,
    device.minor,
    lowBits(inode),
    size,
    mode,
    modified.seconds,
    modified.nanoseconds,
  );
  // Making or removing a hard link touches ctime, and our own copies of a runtime do just that.
  const isLinked = status.type === "file" && status.links > 1;
  return [stable, isLinked ? UNKNOWN : mix(changed.seconds, changed.nanoseconds)];
}

/** A link counts together with what it leads to. */
function identityOf(path: string): Identity {
  const status = linkStatusOf(path);
  if (!status) return ABSENT;
  return status.type === "symlink" ? describe(statusOf(path), lowBits(status.inode)) : describe(status, 0);
}

function lowBits(inode: bigint): number {
  return Number(BigInt.asIntN(32, inode));
}

export function areUnchanged({ paths, identities }: Witnesses): boolean {
  return paths.every((path, index) => {
    const [stable, changed] = identityOf(path);
    const changedBefore = identities[2 * index + 1];
    const isSameTime = changed === changedBefore || changed === UNKNOWN || changedBefore === UNKNOWN;
    return stable === identities[2 * index] && isSameTime;
  });
}

export class Inputs {
  readonly #identities = new Map<string, Identity>();

  /**
   * Call this before reading `path`, and also for a path that may be absent. A directory stands for
   * its list of names, and so for every name that is absent from it.
   */
  note(path: string): void {
    if (!this.#identities.has(path)) this.#identities.set(path, identityOf(path));
  }

  get witnesses(): Witnesses {
    return { paths: [...this.#identities.keys()], identities: [...this.#identities.values()].flat() };
  }
}
