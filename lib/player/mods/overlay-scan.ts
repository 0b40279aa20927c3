// Searches a tree for what overlayfs would accept when it is mounted, and fail on only when the game gets there.

import { quote } from "../../cli/quote.ts";
import { isPrivileged } from "../../plan/namespaces.ts";
import { O_DIRECTORY, O_RDONLY, withFileIfPresent } from "../../sys/descriptors.ts";
import { readUnsortedEntries } from "../../sys/files.ts";
import { asCount, asList, asObject, asText } from "../../sys/json.ts";
import { ownIds } from "../../sys/self.ts";
import { type FileStatus, linkStatusOf } from "../../sys/status.ts";
import { trySyscall } from "../../sys/syscall.ts";
import { changeStamp, readNote, writeNote } from "./notes.ts";

const FS_IOC_GETFLAGS = 0x80086601;
const FS_CASEFOLD_FL = 0x40000000;
/** So many entries are checked at each launch even though their directory is unchanged. */
const RECHECKED_ENTRIES = 2000;
/** In a larger game, that allowance goes to directories of at most this size. */
const SMALL_DIRECTORY = 100;

/** A directory in which nothing was wrong. */
interface Checked {
  readonly stamp: string;
  readonly entries: number;
  readonly directories: readonly string[];
}

function isCasefolded(directory: number): boolean {
  const flags = Buffer.alloc(8);
  return trySyscall("ioctl", directory, FS_IOC_GETFLAGS, flags) === 0 && (flags.readUInt32LE() & FS_CASEFOLD_FL) !== 0;
}

export function ignoresCase(path: string): boolean {
  return withFileIfPresent(path, O_RDONLY | O_DIRECTORY, isCasefolded) ?? false;
}

function asChecked(value: unknown): Checked {
  const { stamp, entries, directories } = asObject(value);
  return { stamp: asText(stamp), entries: asCount(entries, 2 ** 32), directories: asList(directories, asText) };
}

export class OverlayScan {
  readonly #note: string;
  readonly #earlier: ReadonlyMap<string, Checked>;
  readonly #checked = new Map<string, Checked>();
  /** Our user namespace has no other ids, and overlayfs cannot copy a file whose ids it lacks (EOVERFLOW). */
  readonly #ids = isPrivileged() ? undefined : ownIds();
  #allowance = RECHECKED_ENTRIES;

  /** `note` remembers the directories of a large game between launches. */
  constructor(note: string) {
    this.#note = note;
    const read = readNote(note, ({ checked }) =>
      Object.entries(asObject(checked)).map(([path, each]) => [path, asChecked(each)] as const),
    );
    this.#earlier = new Map(read);
  }

  /** Says what is wrong below `root`, if anything is. */
  obstacleIn(root: string): string | undefined {
    const queue = [root];
    for (const path of queue) {
      const status = linkStatusOf(path);
      if (!status) continue;
      const found = this.#obstacleAt(path, status, path === root) ?? this.#check(path, status);
      if (typeof found === "string") return found;
      for (const name of found?.directories ?? []) queue.push(`${path}/${name}`);
    }
    return undefined;
  }

  remember(): void {
    const entries = [...this.#checked.values()].reduce((sum, each) => sum + each.entries, 0);
    if (entries > RECHECKED_ENTRIES) writeNote(this.#note, { checked: Object.fromEntries(this.#checked) });
  }

  #obstacleAt(path: string, { uid, gid, isMountPoint }: FileStatus, isRoot = false): string | undefined {
    if (isMountPoint && !isRoot) return `something is mounted on ${quote(path)}`;
    const isForeign = this.#ids && (uid !== this.#ids.uid || gid !== this.#ids.gid);
    return isForeign ? `${quote(path)} belongs to another user or group` : undefined;
  }

  #check(path: string, status: FileStatus): Checked | string | undefined {
    const stamp = `${status.inode} ${changeStamp(status)}`;
    const earlier = this.#earlier.get(path);
    const isTrusted = earlier?.stamp === stamp && earlier.entries > Math.min(SMALL_DIRECTORY, this.#allowance);
    const found = isTrusted
      ? earlier
      : withFileIfPresent(path, O_RDONLY | O_DIRECTORY, (fd) => this.#read(fd, path, stamp));
    if (typeof found === "object") this.#checked.set(path, found);
    return found;
  }

  #read(directory: number, path: string, stamp: string): Checked | string {
    if (isCasefolded(directory)) return `${quote(path)} is case-insensitive`;
    const entries = readUnsortedEntries(directory);
    this.#allowance -= entries.length;
    for (const { name, type } of entries) {
      const status = type === "directory" ? undefined : linkStatusOf(name, directory);
      const obstacle = status && this.#obstacleAt(`${path}/${name}`, status);
      if (obstacle) return obstacle;
    }
    const directories = entries.filter(({ type }) => type === "directory").map(({ name }) => name);
    return { stamp, entries: entries.length, directories };
  }
}
