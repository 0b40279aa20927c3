// The file at the top of a tree that says that its owners are being changed. The kernel takes set-id bits and
// capabilities from a file whose owner changes, so they are noted here first. docs/formats.md has the format.

import { decode } from "../../sys/bytes.ts";
import {
  closing,
  O_APPEND,
  O_CREAT,
  O_EXCL,
  O_NOFOLLOW,
  O_RDWR,
  openAt,
  readToEnd,
  writeAll,
} from "../../sys/descriptors.ts";
import { MEBIBYTE } from "../../sys/files.ts";
import { removeEntry } from "../../sys/remove-tree.ts";
import { ownIds } from "../../sys/self.ts";
import { type FileStatus, linkStatusOf } from "../../sys/status.ts";
import { syscall } from "../../sys/syscall.ts";

export const JOURNAL_NAME = ".#vessel-owners";
const JOURNAL_MODE = 0o600;
const LARGEST_JOURNAL = 256 * MEBIBYTE;
const LINE = /^([0-7]{1,4}) ((?:[\da-f]{2})+|-) (\d+ -?\d+\.\d+ ".*")$/s;

/** What a change of owner takes away. */
export interface Privileges {
  readonly mode: number;
  readonly capability: Buffer | undefined;
}

/** Only root can have made it: a container with ids of its own must not be able to ask for privileges through it. */
function isJournal(status: FileStatus | undefined): boolean {
  return status?.type === "file" && !(status.mode & ~JOURNAL_MODE) && [0, ownIds().uid].includes(status.uid);
}

export function isShiftUnfinished(tree: string): boolean {
  return isJournal(linkStatusOf(`${tree}/${JOURNAL_NAME}`));
}

/** A note must not serve for another file that has come to that path since. */
function keyOf(path: string, { size, modified }: FileStatus): string {
  return `${size} ${modified.seconds}.${String(modified.nanoseconds).padStart(9, "0")} ${JSON.stringify(path)}`;
}

export class ShiftJournal {
  readonly #top: number;
  readonly #fd: number;
  readonly #notes = new Map<string, Privileges>();
  readonly #isDurable: boolean;
  #hasChanges: boolean;

  /**
   * Begins a journal in the open directory `top`, or takes up the one that is there. Without `isDurable` nothing waits
   * for the disk, which suits a copy that is thrown away.
   */
  constructor(top: number, isDurable: boolean) {
    const isNew = !isJournal(linkStatusOf(JOURNAL_NAME, top));
    if (isNew) removeEntry(top, JOURNAL_NAME);
    const flags = O_RDWR | O_APPEND | O_NOFOLLOW | (isNew ? O_CREAT | O_EXCL : 0);
    this.#top = top;
    this.#fd = openAt(top, JOURNAL_NAME, flags, JOURNAL_MODE);
    this.#isDurable = isDurable;
    this.#hasChanges = !isNew;
    if (isDurable) syscall("fsync", top);
    // A line that was cut short fits no file, and nothing had been done on the strength of it.
    for (const line of decode(readToEnd(this.#fd, LARGEST_JOURNAL)).split("\n")) {
      const [, mode = "", capability = "", key] = LINE.exec(line) ?? [];
      if (key === undefined) continue;
      const bytes = capability === "-" ? undefined : Buffer.from(capability, "hex");
      this.#notes.set(key, { mode: Number.parseInt(mode, 8), capability: bytes });
    }
  }

  /** What the file had before an earlier run touched it. */
  recall(path: string, status: FileStatus): Privileges | undefined {
    return this.#notes.size > 0 ? this.#notes.get(keyOf(path, status)) : undefined;
  }

  note(path: string, status: FileStatus, { mode, capability }: Privileges): void {
    writeAll(this.#fd, `\n${mode.toString(8)} ${capability?.toString("hex") ?? "-"} ${keyOf(path, status)}\n`);
    if (this.#isDurable) syscall("fsync", this.#fd);
  }

  /** Work that changes no file need not wait for the whole disk at its end. */
  expectChange(): void {
    this.#hasChanges = true;
  }

  /** Runs `work`, and removes the journal if that succeeds. */
  keepDuring(work: () => void): void {
    closing(this.#fd, work);
    if (this.#isDurable && this.#hasChanges) syscall("syncfs", this.#top);
    removeEntry(this.#top, JOURNAL_NAME);
  }
}
