// Lock files that exist only while they are held, as systemd's do.

import { O_NOFOLLOW } from "../sys/architecture.ts";
import { close, O_CREAT, O_NONBLOCK, O_RDONLY, O_RDWR, open } from "../sys/descriptors.ts";
import { orUndefined } from "../sys/errno.ts";
import { removeFile } from "../sys/files.ts";
import type { LockMode } from "../sys/locks.ts";
import { tryLock } from "../sys/locks.ts";
import { descriptorStatus } from "../sys/status.ts";
import type { Cleanup } from "./cleanup.ts";

/** Gives `undefined` where we may not have such a file, and so cannot take part in that lock. */
function openLockFile(path: string, mode: LockMode): number | undefined {
  const flags = O_NOFOLLOW | O_NONBLOCK;
  const writable = orUndefined(() => open(path, flags | O_RDWR | O_CREAT, 0o644), "EACCES", "EPERM", "EROFS", "ENOENT");
  return writable ?? (mode === "shared" ? orUndefined(() => open(path, flags | O_RDONLY)) : undefined);
}

/** The last holder removes the file. */
function unlock(fd: number, path: string): void {
  orUndefined(() => tryLock(fd, "exclusive") && removeFile(path));
  close(fd);
}

/** Returns false if somebody else's lock is in the way. */
export function holdLockFile(path: string, mode: LockMode, cleanup: Cleanup): boolean {
  for (;;) {
    const fd = openLockFile(path, mode);
    if (fd === undefined) return true;
    const isLocked = tryLock(fd, mode);
    if (isLocked && descriptorStatus(fd).links > 0) {
      cleanup.defer(() => unlock(fd, path));
      return true;
    }
    close(fd);
    if (!isLocked) return false;
  }
}
