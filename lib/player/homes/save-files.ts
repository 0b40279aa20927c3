// Reading and copying saves. No link is followed, and what cannot be read is an error: it is never taken for absent.

import { copyContent, setModified } from "../../sys/copy.ts";
import {
  AT_FDCWD,
  closing,
  O_CREAT,
  O_DIRECTORY,
  O_EXCL,
  O_NOFOLLOW,
  O_NONBLOCK,
  O_RDONLY,
  O_WRONLY,
  open,
  readAt,
} from "../../sys/descriptors.ts";
import { orUndefined } from "../../sys/errno.ts";
import { listDirectory, MEBIBYTE } from "../../sys/files.ts";
import { basename, components, join } from "../../sys/paths.ts";
import { AT_SYMLINK_NOFOLLOW, descriptorStatus, type FileStatus, requireStatus } from "../../sys/status.ts";
import { syscall, trySyscall } from "../../sys/syscall.ts";

export const OWNER_ALL = 0o700;
export const PERMISSION_BITS = 0o777;
/** Starts the name of whatever a merge has not finished with. */
export const TEMPORARY_PREFIX = ".#vessel-";
/** It names the account that owns a folder. With a wrong one, Steam moves the saves away. */
const CLOUD_MARKER = "steam_autocloud.vdf";

export interface SaveEntry {
  /** Relative to the top of the tree, which is "." and may be a file. */
  readonly path: string;
  readonly status: FileStatus;
}

export function statusIfPresent(path: string): FileStatus | undefined {
  return orUndefined(() => requireStatus(path, AT_FDCWD, AT_SYMLINK_NOFOLLOW), "ENOENT", "ENOTDIR");
}

export function isNeverCopied(name: string): boolean {
  return name.toLowerCase() === CLOUD_MARKER || name.startsWith(TEMPORARY_PREFIX);
}

/** A directory comes before what it holds. */
export function entriesOf(top: string, path = "."): SaveEntry[] {
  const status = isNeverCopied(basename(join(top, path))) ? undefined : statusIfPresent(join(top, path));
  if (!status) return [];
  const inner = status.type === "directory" ? listDirectory(join(top, path)) : [];
  return [{ path, status }, ...inner.flatMap(({ name }) => entriesOf(top, join(path, name)))];
}

/** Walks down from `top`, and gives the first thing on the way that is not a directory, or else the last directory. */
export function lookUp(top: string, path: string): SaveEntry | undefined {
  let found: SaveEntry | undefined;
  for (const name of [".", ...components(path)]) {
    const next = join(found?.path ?? ".", name);
    const status = statusIfPresent(join(top, next));
    found = status && { path: next, status };
    if (status?.type !== "directory") break;
  }
  return found;
}

/** An empty file may be a mount point that a launch has left, so it is never taken for a save. */
export function hasContent({ status }: SaveEntry): boolean {
  return status.type === "file" && status.size > 0;
}

/** Changes when the file is written, and stays when a home is moved to another disk. */
export function stampOf(status: FileStatus | undefined): string {
  return status ? `${status.size} ${status.modified.seconds} ${status.modified.nanoseconds}` : "";
}

function reading<T>(path: string, use: (fd: number) => T): T {
  return closing(open(path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK), use);
}

export function haveSameContent(first: string, second: string): boolean {
  return reading(first, (a) =>
    reading(second, (b) => {
      const { size } = descriptorStatus(a);
      if (size !== descriptorStatus(b).size) return false;
      for (let at = 0; at < size; at += MEBIBYTE) {
        const length = Math.min(MEBIBYTE, size - at);
        if (!readAt(a, at, length).equals(readAt(b, at, length))) return false;
      }
      return true;
    }),
  );
}

/** With its time and mode. When this returns, the content is on the disk. Fails if `to` exists. */
export function copyDurably(from: string, to: string): void {
  reading(from, (source) => {
    const { mode, modified } = descriptorStatus(source);
    closing(open(to, O_WRONLY | O_CREAT | O_EXCL, 0o600), (target) => {
      copyContent(source, target);
      // A drive whose files all belong to one user, such as NTFS, refuses both.
      trySyscall("fchmod", target, mode & PERMISSION_BITS);
      orUndefined(() => setModified(target, modified), "EPERM");
      syscall("fsync", target);
    });
  });
}

/** Makes the names in it outlast a power cut, where the file system can. */
export function syncDirectory(path: string): void {
  closing(open(path, O_RDONLY | O_DIRECTORY), (fd) => orUndefined(() => syscall("fsync", fd), "EINVAL", "EOPNOTSUPP"));
}
