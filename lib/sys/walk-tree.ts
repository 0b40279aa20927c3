// Walks a tree of any depth with a handful of descriptors, and without recursion.

import { close, O_DIRECTORY, O_PATH, openAt } from "./descriptors.ts";
import { errnoNumber, orUndefined, SystemError } from "./errno.ts";
import { type DirectoryEntry, readEntries } from "./files.ts";
import { descriptorStatus, type FileStatus, isSameFile } from "./status.ts";

const MOST_OPEN = 16;

/** The way from a directory down to one below it. Only the last few stay open; the others are found again by "..". */
export class DirectoryTrail {
  readonly #start: number;
  readonly #open: number[] = [];
  readonly #closed: FileStatus[] = [];

  /** `start` remains the caller's. */
  constructor(start: number) {
    this.#start = start;
  }

  get current(): number {
    return this.#open.at(-1) ?? this.#start;
  }

  /** Takes over `child`, which is a directory in the current one. */
  descend(child: number): void {
    this.#open.push(child);
    const [oldest] = this.#open;
    if (oldest === undefined || this.#open.length <= MOST_OPEN) return;
    this.#closed.push(descriptorStatus(oldest));
    this.#open.shift();
    close(oldest);
  }

  /** Goes up, and lets `finish` use the directory that was left. If that has been moved away, the error is ESTALE. */
  ascend(finish: (left: number) => void): void {
    const left = this.#open.pop();
    if (left === undefined) return;
    try {
      if (this.#open.length === 0) this.#reopenParent(left);
      finish(left);
    } finally {
      close(left);
    }
  }

  close(): void {
    for (const fd of this.#open.splice(0)) close(fd);
  }

  #reopenParent(child: number): void {
    const expected = this.#closed.pop();
    if (!expected) return;
    this.#open.push(openAt(child, "..", O_PATH | O_DIRECTORY));
    const found = descriptorStatus(this.current);
    if (!isSameFile(found, expected) || found.mountId !== expected.mountId)
      throw new SystemError("openat", errnoNumber("ESTALE"));
  }
}

export interface WalkedEntry extends DirectoryEntry {
  /** The open directory that holds it. */
  readonly parent: number;
  /** From the top of the walk, with a slash before each name. It may be too long for a system call. */
  readonly path: string;
}

export interface TreeVisitor {
  /** To go into a directory, it returns that directory opened for reading. The walk closes it. */
  visit(entry: WalkedEntry): number | undefined;
  /** Follows all that is in a directory. */
  leave?(entry: WalkedEntry, directory: number): void;
}

interface Level {
  readonly name: string;
  readonly path: string;
  /** The last comes first. */
  readonly remaining: DirectoryEntry[];
}

function remainingIn(directory: number): DirectoryEntry[] {
  return orUndefined(() => readEntries(directory), "ENOENT")?.reverse() ?? [];
}

/** Visits all that is below `top`, a directory that is open for reading, in the order of the names. */
export function walkTree(top: number, visitor: TreeVisitor): void {
  const trail = new DirectoryTrail(top);
  const levels: Level[] = [{ name: "", path: "", remaining: remainingIn(top) }];
  try {
    for (let level = levels.at(-1); level; level = levels.at(-1)) {
      const next = level.remaining.pop();
      if (next) {
        const path = `${level.path}/${next.name}`;
        const directory = visitor.visit({ ...next, parent: trail.current, path });
        if (directory === undefined) continue;
        trail.descend(directory);
        levels.push({ name: next.name, path, remaining: remainingIn(directory) });
      } else {
        const { name, path } = level;
        levels.pop();
        trail.ascend((left) => visitor.leave?.({ name, path, type: "directory", parent: trail.current }, left));
      }
    }
  } finally {
    trail.close();
  }
}
