// The locks that keep two containers from writing one tree. They are systemd-nspawn's, so each sees the other's.

import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { close, O_CREAT, O_NOFOLLOW, O_NONBLOCK, O_RDONLY, O_RDWR, open } from "../../sys/descriptors.ts";
import { orUndefined } from "../../sys/errno.ts";
import { makeDirectories, removeFile } from "../../sys/files.ts";
import { type LockMode, tryLock } from "../../sys/locks.ts";
import { basename, dirname, isWithin, join } from "../../sys/paths.ts";
import { descriptorStatus, packDevice, statusOf } from "../../sys/status.ts";
import type { Machine } from "../machine.ts";

export const LOCK_DIRECTORY = "/run/systemd/nspawn/locks";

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

function globalLockPath(path: string): string | undefined {
  const status = statusOf(path);
  if (!status) return undefined;
  orUndefined(() => makeDirectories(LOCK_DIRECTORY));
  const { type, node, device, inode } = status;
  return join(
    LOCK_DIRECTORY,
    type === "block" ? `block-${node.major}:${node.minor}` : `inode-${packDevice(device)}:${inode}`,
  );
}

/** Returns false if the tree or image is busy. */
export function tryLockRoot(machine: Machine, path: string, mode: LockMode, cleanup: Cleanup): boolean {
  if (path === "/" || !machine.switches.takesLocks || machine.isDryRun) return true;
  const sibling = isWithin(path, "/dev") ? undefined : join(dirname(path), `.#${basename(path)}.lck`);
  const paths = [sibling, machine.isRootless ? undefined : globalLockPath(path)].filter((each) => each !== undefined);
  return attempt(
    `Cannot lock ${quote(path)}`,
    { code: "LOCK_FAILED", remedy: "SYSTEMD_NSPAWN_LOCK=0 turns locks off" },
    () => paths.every((lockPath) => holdLockFile(lockPath, mode, cleanup)),
  );
}

export function rootBusy({ root }: Machine): VesselError {
  // Scripts look for these very words.
  return new VesselError(`${root.kind === "image" ? "Disk image" : "Directory tree"} ${root.path} is currently busy.`, {
    code: "ROOT_BUSY",
    remedy: "Stop the container that uses it, or run a snapshot with --ephemeral",
  });
}
