// Opens the image itself, or a copy of it that has no name.

import { Progress } from "../../cli/progress.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import type { StopRequests } from "../../lifetime/stop-requests.ts";
import { O_DIRECTORY } from "../../sys/architecture.ts";
import { FICLONE } from "../../sys/copy.ts";
import { close, O_EXCL, O_NONBLOCK, O_RDONLY, O_RDWR, open, readAt } from "../../sys/descriptors.ts";
import { errnoNumber, isSystemError, orUndefined } from "../../sys/errno.ts";
import { MEBIBYTE } from "../../sys/files.ts";
import { tryLock } from "../../sys/locks.ts";
import { pollUntil } from "../../sys/polling.ts";
import { descriptorStatus, requireStatus } from "../../sys/status.ts";
import { syscall, trySyscall } from "../../sys/syscall.ts";
import { diskAt } from "./disk.ts";
import { ImageProblem } from "./errors.ts";

const O_TMPFILE = 0o20000000 | O_DIRECTORY;
const BLKROGET = 0x125e;
const SEEK_DATA = 3;
const ANY_WRITE_PERMISSION = 0o222;
const SPARE_DIRECTORY = "/var/tmp";
const ZEROS = Buffer.alloc(MEBIBYTE);

export interface ImageFile {
  readonly fd: number;
  readonly readOnly: boolean;
}

function inUse(): ImageProblem {
  return new ImageProblem(
    "busy",
    "it is in use",
    "Stop the container or virtual machine that is using it, or unmount it",
  );
}

function isWriteProtected(path: string): boolean {
  const fd = open(path, O_RDONLY | O_NONBLOCK);
  const { type, mode } = descriptorStatus(fd);
  const flag = Buffer.alloc(4);
  if (type === "block") trySyscall("ioctl", fd, BLKROGET, flag);
  close(fd);
  return flag.readInt32LE() !== 0 || (mode & ANY_WRITE_PERMISSION) === 0;
}

/** Gives `undefined` for an image that cannot be written to. */
function openForWriting(path: string, isDevice: boolean): number | undefined {
  if (isWriteProtected(path)) return undefined;
  try {
    // O_EXCL claims a device, and fails while any part of it is mounted.
    return orUndefined(() => open(path, O_RDWR | (isDevice ? O_EXCL : 0)), "EROFS", "EACCES", "EPERM");
  } catch (error) {
    throw isSystemError(error, "EBUSY") ? inUse() : error;
  }
}

export function openImage(path: string, readOnly: boolean, cleanup: Cleanup): ImageFile {
  const { type } = requireStatus(path);
  if (type !== "file" && type !== "block") {
    const remedy = type === "directory" ? "Use --directory for a directory" : undefined;
    throw new ImageProblem("unsupported", "it is neither a regular file nor a block device", remedy);
  }
  const writable = readOnly ? undefined : openForWriting(path, type === "block");
  const fd = writable ?? open(path, O_RDONLY);
  cleanup.closeLater(fd);
  return { fd, readOnly: writable === undefined };
}

/**
 * Loop devices share our open file, so this lock lasts until the last of them is gone. After a SIGKILL
 * that is later than the end of our process, and mounting the image twice meanwhile would ruin it.
 */
export function lockImage({ fd, readOnly }: ImageFile): void {
  const lock = (): boolean => orUndefined(() => tryLock(fd, readOnly ? "shared" : "exclusive"), "ENOLCK") ?? true;
  if (!pollUntil(lock)) throw inUse();
}

function writeAt(fd: number, offset: number, bytes: Buffer): void {
  for (let done = 0; done < bytes.length; ) {
    done += syscall("pwrite64", fd, bytes.subarray(done), bytes.length - done, offset + done);
  }
}

function copySparsely(from: number, to: number, stop: StopRequests): void {
  const { size } = diskAt(from);
  const progress = new Progress("Copying the image", size);
  try {
    syscall("ftruncate", to, size);
    for (let offset = 0; offset < size; offset += ZEROS.length) {
      const data = trySyscall("lseek", from, offset, SEEK_DATA);
      if (data === -errnoNumber("ENXIO")) break;
      offset = Math.max(offset, data);
      const bytes = readAt(from, offset, ZEROS.length);
      if (!bytes.equals(ZEROS)) writeAt(to, offset, bytes);
      progress.update(offset);
      stop.throwIfStopped();
    }
  } finally {
    progress.finish();
  }
}

/** Having no name, the copy cannot be left behind. Beside the image it may share that one's blocks. */
export function copyImage(original: ImageFile, itsDirectory: string, stop: StopRequests, cleanup: Cleanup): ImageFile {
  const create = (directory: string): number => open(directory, O_TMPFILE | O_RDWR, 0o600);
  const isFile = descriptorStatus(original.fd).type === "file";
  const beside = isFile ? orUndefined(() => create(itsDirectory)) : undefined;
  const fd = cleanup.closeLater(beside ?? create(SPARE_DIRECTORY));
  if (trySyscall("ioctl", fd, FICLONE, original.fd) < 0) copySparsely(original.fd, fd, stop);
  return { fd, readOnly: false };
}
