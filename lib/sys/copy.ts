import { words } from "./bytes.ts";
import { closing, O_CREAT, O_EXCL, O_NOFOLLOW, O_NONBLOCK, O_RDONLY, O_WRONLY, open } from "./descriptors.ts";
import { descriptorStatus, type Timestamp } from "./status.ts";
import { syscall, trySyscall } from "./syscall.ts";

const FICLONE = 0x40049409;
const LARGEST_TRANSFER = 1 << 30;

/** Shares the blocks where the file system can, and copies them otherwise. */
export function copyContent(from: number, to: number): void {
  if (trySyscall("ioctl", to, FICLONE, from) === 0) return;
  while (syscall("sendfile", to, from, 0, LARGEST_TRANSFER) > 0);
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
