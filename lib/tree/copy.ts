// Copies an operating-system tree with all that its files carry. No link is followed and no mount is entered.
import { attempt } from "../cli/errors.ts";
import { log } from "../cli/log.ts";
import { Progress } from "../cli/progress.ts";
import { quote } from "../cli/quote.ts";
import { words } from "../sys/bytes.ts";
import { copyContent } from "../sys/copy.ts";
import {
  AT_FDCWD,
  closing,
  descriptorPath,
  O_CREAT,
  O_DIRECTORY,
  O_EXCL,
  O_NOFOLLOW,
  O_PATH,
  O_RDONLY,
  O_WRONLY,
  open,
  openAt,
} from "../sys/descriptors.ts";
import { errnoNumber, isSystemError, orUndefined, SystemError } from "../sys/errno.ts";
import { readEntries, readLink } from "../sys/files.ts";
import {
  AT_SYMLINK_NOFOLLOW,
  descriptorStatus,
  type FileStatus,
  isSameFile,
  packDevice,
  TYPE_BITS,
} from "../sys/status.ts";
import { syscall } from "../sys/syscall.ts";
import { readAttributes, writeAttribute } from "../sys/xattrs.ts";

export const DEEPEST_TREE = 400;
const ENTRIES_BETWEEN_CHECKS = 64;

export interface CopyOptions {
  /** Whether owners are kept. Otherwise the copy is ours, and what we may not read is left out. */
  readonly keepsOwners: boolean;
  /** Called now and then; it throws to end the copy. */
  readonly checkpoint?: () => void;
}

/** An entry to be made: its name in an open directory, and its path from where the copy began. */
interface Destination {
  readonly parent: number;
  readonly name: string;
  readonly path: string;
  readonly depth: number;
}

function countEntries(parent: number, name: string, depth: number): number {
  const count = (fd: number): number => {
    if (depth > DEEPEST_TREE || (depth > 0 && descriptorStatus(fd).isMountPoint)) return 0;
    const entries = readEntries(fd);
    const directories = entries.filter(({ type }) => type === "directory");
    return directories.reduce((sum, entry) => sum + countEntries(fd, entry.name, depth + 1), entries.length);
  };
  return orUndefined(() => closing(openAt(parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW), count)) ?? 0;
}

class TreeCopy {
  readonly skipped: string[] = [];
  readonly #source: string;
  readonly #base: number;
  readonly #baseStatus: FileStatus;
  readonly #options: CopyOptions;
  readonly #progress: Progress;
  /** The first copy of each file that has several names. */
  readonly #linked = new Map<string, string>();
  #done = 0;

  constructor(source: string, base: number, options: CopyOptions, progress: Progress) {
    this.#source = source;
    this.#base = base;
    this.#baseStatus = descriptorStatus(base);
    this.#options = options;
    this.#progress = progress;
  }

  /** `pinned` is an O_PATH descriptor, so that what was examined is what gets copied. */
  copy(pinned: number, to: Destination): void {
    const status = descriptorStatus(pinned);
    // The copy may be growing inside its own source.
    if (isSameFile(status, this.#baseStatus) || this.#linkToEarlierCopy(status, to)) return;
    if (status.type === "directory") this.#copyDirectory(pinned, status, to);
    else if (status.type === "file") this.#copyFile(pinned, status, to);
    else if (status.type === "symlink") syscall("symlinkat", readLink("", pinned) ?? "", to.parent, to.name);
    else syscall("mknodat", to.parent, to.name, TYPE_BITS[status.type], packDevice(status.node));
    this.#copyMetadata(pinned, status, to);
    if (status.links > 1 && status.type !== "directory") this.#linked.set(identityOf(status), to.path);
  }

  #linkToEarlierCopy(status: FileStatus, to: Destination): boolean {
    const first = status.links > 1 ? this.#linked.get(identityOf(status)) : undefined;
    if (first !== undefined) syscall("linkat", this.#base, first, to.parent, to.name, 0);
    return first !== undefined;
  }

  #copyFile(pinned: number, status: FileStatus, to: Destination): void {
    closing(open(descriptorPath(pinned), O_RDONLY), (from) =>
      closing(openAt(to.parent, to.name, O_WRONLY | O_CREAT | O_EXCL, 0o600), (copy) => {
        if (status.size > 0 && !status.isMountPoint) copyContent(from, copy);
      }),
    );
  }

  #copyDirectory(pinned: number, status: FileStatus, to: Destination): void {
    if (to.depth > DEEPEST_TREE) throw new SystemError("mkdirat", errnoNumber("ENAMETOOLONG"));
    syscall("mkdirat", to.parent, to.name, 0o700);
    if (status.isMountPoint && to.depth > 0) return;
    const entries = closing(open(descriptorPath(pinned), O_RDONLY | O_DIRECTORY), readEntries);
    closing(openAt(to.parent, to.name, O_PATH | O_DIRECTORY), (parent) => {
      for (const { name } of entries)
        this.#copyEntry(pinned, { parent, name, path: `${to.path}/${name}`, depth: to.depth + 1 });
    });
  }

  #copyEntry(directory: number, to: Destination): void {
    this.#progress.update(this.#done);
    if (this.#done++ % ENTRIES_BETWEEN_CHECKS === 0) this.#options.checkpoint?.();
    const path = this.#source + to.path.slice(to.path.indexOf("/"));
    attempt(`Cannot copy ${quote(path)}`, { code: "COPY_FAILED" }, () => {
      try {
        closing(openAt(directory, to.name, O_PATH | O_NOFOLLOW), (pinned) => this.copy(pinned, to));
      } catch (error) {
        const isDevice = isSystemError(error, "EPERM") && error.call === "mknodat";
        if (isDevice || (!this.#options.keepsOwners && isSystemError(error, "EACCES"))) this.skipped.push(path);
        // A tree in use may lose a file meanwhile.
        else if (!isSystemError(error, "ENOENT")) throw error;
      }
    });
  }

  /** A change of owner clears set-id bits and file capabilities, so it goes first. */
  #copyMetadata(pinned: number, { type, uid, gid, mode, modified }: FileStatus, { parent, name }: Destination): void {
    if (this.#options.keepsOwners)
      orUndefined(() => syscall("fchownat", parent, name, uid, gid, AT_SYMLINK_NOFOLLOW), "EINVAL");
    if (type !== "symlink") {
      for (const [attribute, value] of readAttributes(descriptorPath(pinned))) {
        orUndefined(
          () => writeAttribute(`${descriptorPath(parent)}/${name}`, attribute, value),
          "EPERM",
          "EOPNOTSUPP",
          "EINVAL",
        );
      }
      syscall("fchmodat", parent, name, mode);
    }
    const { seconds, nanoseconds } = modified;
    syscall("utimensat", parent, name, words(seconds, nanoseconds, seconds, nanoseconds), AT_SYMLINK_NOFOLLOW);
  }
}

function identityOf({ device, inode }: FileStatus): string {
  return `${device.major}:${device.minor}:${inode}`;
}

/** Makes `name` in the open directory `parent`, which nobody else may be able to enter. */
export function copyTree(source: string, parent: number, name: string, options: CopyOptions): void {
  const progress = new Progress(`Copying ${source}`, countEntries(AT_FDCWD, source, 0));
  const copy = new TreeCopy(source, parent, options, progress);
  try {
    attempt(`Cannot copy ${quote(source)}`, { code: "COPY_FAILED" }, () =>
      closing(open(source, O_PATH | O_DIRECTORY), (pinned) =>
        copy.copy(pinned, { parent, name, path: name, depth: 0 }),
      ),
    );
  } finally {
    progress.finish();
  }
  const [first] = copy.skipped;
  if (first) log.warning(`Left out ${copy.skipped.length} entries that only root may copy, such as ${quote(first)}`);
}
