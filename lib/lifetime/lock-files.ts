// Lock files that exist only while they are held, as systemd's do.

import { O_NOFOLLOW } from "../sys/architecture.ts";
import { close, closing, O_CREAT, O_NONBLOCK, O_RDONLY, O_RDWR, open } from "../sys/descriptors.ts";
import { orUndefined } from "../sys/errno.ts";
import { listIfPresent, readTextIfPresent, removeFile } from "../sys/files.ts";
import type { ByteRange, LockMode } from "../sys/locks.ts";
import { lockInTheWay, tryLock } from "../sys/locks.ts";
import { join } from "../sys/paths.ts";
import { sleep } from "../sys/polling.ts";
import { descriptorStatus, linkStatusOf } from "../sys/status.ts";
import type { Cleanup } from "./cleanup.ts";

const FLAGS = O_NOFOLLOW | O_NONBLOCK;
/** Whoever is about to remove the file locks only this much of it, and so can be told from a holder. */
const REMOVAL: ByteRange = { start: 0, length: 1 };
const LONGEST_REMOVAL_MILLISECONDS = 2000;

interface LockFile {
  readonly fd: number;
  readonly isWritable: boolean;
}

/** Gives `undefined` where we may neither make nor read such a file. */
function openLockFile(path: string): LockFile | undefined {
  const writable =
    orUndefined(() => open(path, FLAGS | O_RDWR | O_CREAT, 0o644), "EACCES", "EPERM", "EROFS", "ENOENT") ??
    // In a sticky directory, even root may be refused O_CREAT for another user's file.
    orUndefined(() => open(path, FLAGS | O_RDWR));
  const fd = writable ?? orUndefined(() => open(path, FLAGS | O_RDONLY));
  return fd === undefined ? undefined : { fd, isWritable: writable !== undefined };
}

/** The kernel's list tells of locks on a file that we may not open, such as one of root's systemd-nspawn. */
function isListedAsLocked(path: string, mode: LockMode): boolean {
  const status = linkStatusOf(path);
  if (!status) return false;
  const device = [status.device.major, status.device.minor].map((number) => number.toString(16).padStart(2, "0"));
  const file = ` ${device.join(":")}:${status.inode} `;
  const locks = (readTextIfPresent("/proc/locks") ?? "").split("\n").filter((line) => line.includes(file));
  return locks.some((line) => mode === "exclusive" || line.includes(" WRITE "));
}

/** Without the right to write, the most that we can do is to keep writers out, and to see that nobody else is in. */
function tryLockFile({ fd, isWritable }: LockFile, mode: LockMode): boolean {
  return isWritable ? tryLock(fd, mode) : tryLock(fd, "shared") && !lockInTheWay(fd, mode);
}

function removeUnlessHeld(fd: number, path: string): void {
  orUndefined(() => tryLock(fd, "exclusive", REMOVAL) && descriptorStatus(fd).links > 0 && removeFile(path));
}

/** Returns false if somebody else's lock is in the way. Where there can be no such file, nothing is held. */
export function holdLockFile(path: string, mode: LockMode, cleanup: Cleanup): boolean {
  for (let waited = 0; waited < LONGEST_REMOVAL_MILLISECONDS; waited++) {
    const file = openLockFile(path);
    if (!file) return !isListedAsLocked(path, mode);
    const { fd } = file;
    if (tryLockFile(file, mode) && descriptorStatus(fd).links > 0) {
      // The last holder removes the file.
      cleanup.defer(() => closing(fd, () => removeUnlessHeld(fd, path)));
      return true;
    }
    const obstacle = lockInTheWay(fd, mode);
    close(fd);
    if (obstacle?.length === 0) return false;
    sleep(1);
  }
  return false;
}

/** Looks without taking the lock. */
export function isLockFileHeld(path: string): boolean {
  const fd = orUndefined(() => open(path, FLAGS | O_RDONLY));
  if (fd === undefined) return isListedAsLocked(path, "exclusive");
  return closing(fd, () => lockInTheWay(fd, "exclusive") !== undefined);
}

/** Removes the lock file of a killed run. One that is held stays. */
export function removeAbandonedLockFile(path: string): void {
  const fd = orUndefined(() => open(path, FLAGS | O_RDWR));
  if (fd !== undefined) closing(fd, () => removeUnlessHeld(fd, path));
}

/** For a directory that holds nothing but lock files. */
export function removeAbandonedLockFiles(directory: string): void {
  for (const { name, type } of listIfPresent(directory))
    if (type === "file") removeAbandonedLockFile(join(directory, name));
}
