// The locks that keep two containers from writing one tree. The files are systemd-nspawn's, so each sees the
// other's. Not every user can make them, so a tree is claimed as well.

import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { claimDirectory, isDirectoryClaimed } from "../../lifetime/directory-claims.ts";
import {
  holdLockFile,
  isLockFileHeld,
  removeAbandonedLockFile,
  removeAbandonedLockFiles,
} from "../../lifetime/lock-files.ts";
import { orUndefined } from "../../sys/errno.ts";
import { makeDirectories } from "../../sys/files.ts";
import type { LockMode } from "../../sys/locks.ts";
import { basename, dirname, isWithin, join } from "../../sys/paths.ts";
import { canAccess, isDirectory, packDevice, statusOf } from "../../sys/status.ts";
import type { RootLocation } from "../settings/settings.ts";
import { removeAbandonedIdLocks } from "../users/id-locks.ts";

const LOCK_DIRECTORY = "/run/systemd/nspawn/locks";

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

function siblingLockPath(path: string): string | undefined {
  return path === "/" || isWithin(path, "/dev") ? undefined : join(dirname(path), `.#${basename(path)}.lck`);
}

function locking(path: string, lock: () => boolean): boolean {
  const details = { code: "LOCK_FAILED", remedy: "SYSTEMD_NSPAWN_LOCK=0 turns locks off" } as const;
  return attempt(`Cannot lock ${quote(path)}`, details, lock);
}

/** Returns false if the tree is busy. One that we may enter but not list can be read without a claim, but not written. */
export function tryClaimTree(path: string, mode: LockMode, cleanup: Cleanup): boolean {
  if (path === "/" || (mode === "shared" && !canAccess(path, "read"))) return true;
  return locking(path, () => claimDirectory(path, mode, cleanup));
}

/** Returns false if the tree or image is busy. */
export function tryLockRoot(path: string, mode: LockMode, isRootless: boolean, cleanup: Cleanup): boolean {
  if (path === "/") return true;
  const paths = [siblingLockPath(path), isRootless ? undefined : globalLockPath(path)];
  const holdFiles = (): boolean => paths.every((each) => each === undefined || holdLockFile(each, mode, cleanup));
  return (!isDirectory(path) || tryClaimTree(path, mode, cleanup)) && locking(path, holdFiles);
}

/** As `tryLockRoot`, also for a tree whose top only another of the user's ids may read. */
export function tryLockStoredTree(path: string, mode: LockMode, isRootless: boolean, cleanup: Cleanup): boolean {
  const sibling = siblingLockPath(path);
  if (sibling === undefined || canAccess(path, "read")) return tryLockRoot(path, mode, isRootless, cleanup);
  return locking(path, () => holdLockFile(sibling, mode, cleanup));
}

export function isTreeLocked(path: string): boolean {
  const sibling = siblingLockPath(path);
  return orUndefined(() => isDirectoryClaimed(path)) || (sibling !== undefined && isLockFileHeld(sibling));
}

/** Removes the lock files of killed runs: the one beside this tree or image, and as root all of those in /run. */
export function removeAbandonedLocks(path: string, isRootless: boolean): void {
  const sibling = siblingLockPath(path);
  if (sibling) removeAbandonedLockFile(sibling);
  if (isRootless) return;
  removeAbandonedLockFiles(LOCK_DIRECTORY);
  removeAbandonedIdLocks();
}

export function rootBusy(
  root: RootLocation,
  remedy = "Stop the container that uses it, or run a snapshot with --ephemeral",
): VesselError {
  // Scripts look for these very words.
  return new VesselError(`${root.kind === "image" ? "Disk image" : "Directory tree"} ${root.path} is currently busy.`, {
    code: "ROOT_BUSY",
    remedy,
  });
}
