// Copies an operating-system tree with all that its files carry. No link is followed and no mount is entered.
import { attempt } from "../cli/errors.ts";
import { log } from "../cli/log.ts";
import { Progress } from "../cli/progress.ts";
import { quote } from "../cli/quote.ts";
import { words } from "../sys/bytes.ts";
import { copyContent } from "../sys/copy.ts";
import {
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
import { countEntries } from "../sys/disk-usage.ts";
import { isSystemError, orUndefined } from "../sys/errno.ts";
import { readLink } from "../sys/files.ts";
import {
  AT_SYMLINK_NOFOLLOW,
  descriptorStatus,
  type FileStatus,
  isSameFile,
  packDevice,
  TYPE_BITS,
} from "../sys/status.ts";
import { syscall } from "../sys/syscall.ts";
import { DirectoryTrail, type WalkedEntry } from "../sys/walk-tree.ts";
import { readAttributes, writeAttribute } from "../sys/xattrs.ts";
import { type Destination, type MirrorRules, mirrorTree } from "./mirror.ts";

const ENTRIES_BETWEEN_CHECKS = 64;
/** So many names of the greatest length still make a path that a system call takes. */
const NAMES_AT_ONCE = 15;
const COPY_FAILED = { code: "COPY_FAILED" } as const;

export interface CopyOptions {
  /** Whether owners are kept. Otherwise the copy is ours, and what we may not read is left out. */
  readonly keepsOwners: boolean;
  /** Called now and then; it throws to end the copy. */
  readonly checkpoint?: () => void;
}

/** Gives `to` a further name of the file that `names` lead to from `start`, however many they are. */
function linkFrom(start: number, names: readonly string[], to: Destination): void {
  const trail = new DirectoryTrail(start);
  let at = 0;
  try {
    for (; names.length - at > NAMES_AT_ONCE; at += NAMES_AT_ONCE)
      trail.descend(openAt(trail.current, names.slice(at, at + NAMES_AT_ONCE).join("/"), O_PATH | O_DIRECTORY));
    syscall("linkat", trail.current, names.slice(at).join("/"), to.parent, to.name, 0);
  } finally {
    trail.close();
  }
}

class TreeCopy implements MirrorRules {
  readonly skipped: string[] = [];
  readonly #source: string;
  readonly #top: Destination;
  readonly #baseStatus: FileStatus;
  readonly #options: CopyOptions;
  readonly #progress: Progress;
  /** The path of the first copy of each file that has several names. */
  readonly #linked = new Map<string, string>();
  #done = 0;

  constructor(source: string, top: Destination, options: CopyOptions, progress: Progress) {
    this.#source = source;
    this.#top = top;
    this.#baseStatus = descriptorStatus(top.parent);
    this.#options = options;
    this.#progress = progress;
  }

  finishDirectory(original: number, to: Destination, path: string): void {
    attempt(`Cannot copy ${quote(this.#source + path)}`, COPY_FAILED, () =>
      this.#copyMetadata(original, descriptorStatus(original), to),
    );
  }

  make(entry: WalkedEntry, to: Destination): number | undefined {
    this.#progress.update(this.#done);
    if (this.#done++ % ENTRIES_BETWEEN_CHECKS === 0) this.#options.checkpoint?.();
    const path = this.#source + entry.path;
    return attempt(`Cannot copy ${quote(path)}`, COPY_FAILED, () => {
      try {
        return closing(openAt(entry.parent, entry.name, O_PATH | O_NOFOLLOW), (pinned) =>
          this.#copy(pinned, entry, to),
        );
      } catch (error) {
        const isDevice = isSystemError(error, "EPERM") && error.call === "mknodat";
        if (isDevice || (!this.#options.keepsOwners && isSystemError(error, "EACCES"))) this.skipped.push(path);
        // A tree in use may lose a file meanwhile.
        else if (!isSystemError(error, "ENOENT")) throw error;
        return undefined;
      }
    });
  }

  /** `pinned` is an O_PATH descriptor, so that what was examined is what gets copied. Returns a directory to go into. */
  #copy(pinned: number, { name, path }: WalkedEntry, to: Destination): number | undefined {
    const status = descriptorStatus(pinned);
    // The copy may be growing inside its own source.
    if (isSameFile(status, this.#baseStatus) || this.#linkToEarlierCopy(status, to)) return undefined;
    if (status.type === "directory") {
      syscall("mkdirat", to.parent, name, 0o700);
      if (!status.isMountPoint) return open(descriptorPath(pinned), O_RDONLY | O_DIRECTORY);
    } else if (status.type === "file") this.#copyFile(pinned, status, to);
    else if (status.type === "symlink") syscall("symlinkat", readLink("", pinned) ?? "", to.parent, name);
    else syscall("mknodat", to.parent, name, TYPE_BITS[status.type], packDevice(status.node));
    this.#copyMetadata(pinned, status, to);
    if (status.links > 1 && status.type !== "directory") this.#linked.set(identityOf(status), this.#top.name + path);
    return undefined;
  }

  #linkToEarlierCopy(status: FileStatus, to: Destination): boolean {
    const first = status.links > 1 ? this.#linked.get(identityOf(status)) : undefined;
    if (first !== undefined) linkFrom(this.#top.parent, first.split("/"), to);
    return first !== undefined;
  }

  #copyFile(pinned: number, status: FileStatus, to: Destination): void {
    closing(open(descriptorPath(pinned), O_RDONLY), (from) =>
      closing(openAt(to.parent, to.name, O_WRONLY | O_CREAT | O_EXCL, 0o600), (copy) => {
        if (status.size > 0 && !status.isMountPoint) copyContent(from, copy);
      }),
    );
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
  const progress = new Progress(`Copying ${source}`, countEntries(source));
  const copy = new TreeCopy(source, { parent, name }, options, progress);
  try {
    attempt(`Cannot copy ${quote(source)}`, COPY_FAILED, () =>
      closing(open(source, O_RDONLY | O_DIRECTORY), (directory) => {
        syscall("mkdirat", parent, name, 0o700);
        mirrorTree(directory, { parent, name }, copy);
      }),
    );
  } finally {
    progress.finish();
  }
  const [first] = copy.skipped;
  if (first) log.warning(`Skipped ${copy.skipped.length} entries that only root can copy, such as ${quote(first)}`);
}
