import { words } from "./bytes.ts";
import { AT_FDCWD, closing, O_CREAT, O_EXCL, O_NOFOLLOW, O_NONBLOCK, O_RDONLY, O_WRONLY, open } from "./descriptors.ts";
import { errnoNumber } from "./errno.ts";
import { descriptorStatus, type Timestamp } from "./status.ts";
import { syscall, trySyscall } from "./syscall.ts";

export const FICLONE = 0x40049409;
const LARGEST_TRANSFER = 1 << 30;
const SEEK = { set: 0, data: 3, hole: 4 } as const;
/** Files of sysfs claim a page and have no blocks, whatever they hold. */
const SMALLEST_HOLE = 1 << 16;

/** Where a file system cannot tell its holes, the whole file counts as data. */
function copyAroundHoles(from: number, to: number, size: number): void {
  for (let end = 0; end < size; ) {
    const start = trySyscall("lseek", from, end, SEEK.data);
    if (start === -errnoNumber("ENXIO")) break;
    let at = start < 0 ? end : start;
    end = start < 0 ? size : syscall("lseek", from, start, SEEK.hole);
    for (const fd of [from, to]) syscall("lseek", fd, at, SEEK.set);
    for (let sent = 1; at < end && sent > 0; at += sent) {
      sent = syscall("sendfile", to, from, 0, Math.min(end - at, LARGEST_TRANSFER));
    }
  }
  syscall("ftruncate", to, size);
}

/** Into an empty file. Shares the blocks where the file system can, and copies them otherwise. Holes stay holes. */
export function copyContent(from: number, to: number): void {
  if (trySyscall("ioctl", to, FICLONE, from) === 0) return;
  const { size, allocatedBytes } = descriptorStatus(from);
  if (size - allocatedBytes >= SMALLEST_HOLE) copyAroundHoles(from, to, size);
  else while (syscall("sendfile", to, from, 0, LARGEST_TRANSFER) > 0);
}

/** Returns 0, or the negated errno. */
export function tryHardLink(from: string, to: string): number {
  return trySyscall("linkat", AT_FDCWD, from, AT_FDCWD, to, 0);
}

export function setModified(fd: number, { seconds, nanoseconds }: Timestamp): void {
  syscall("utimensat", fd, 0, words(seconds, nanoseconds, seconds, nanoseconds), 0);
}

/** Copies a regular file with its time, and with its permissions unless `mode` is given. Fails if `to` exists. */
export function copyFile(from: string, to: string, mode?: number): void {
  closing(open(from, O_RDONLY | O_NOFOLLOW | O_NONBLOCK), (source) => {
    const status = descriptorStatus(source);
    closing(open(to, O_WRONLY | O_CREAT | O_EXCL, 0o600), (target) => {
      copyContent(source, target);
      syscall("fchmod", target, mode ?? status.mode & 0o777);
      setModified(target, status.modified);
    });
  });
}
