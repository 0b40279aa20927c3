// The locks that keep two containers from writing one tree. They are systemd-nspawn's, so each sees the other's.

import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { holdLockFile } from "../../lifetime/lock-files.ts";
import { orUndefined } from "../../sys/errno.ts";
import { makeDirectories } from "../../sys/files.ts";
import type { LockMode } from "../../sys/locks.ts";
import { basename, dirname, isWithin, join } from "../../sys/paths.ts";
import { packDevice, statusOf } from "../../sys/status.ts";
import type { RootLocation } from "../settings/settings.ts";

export const LOCK_DIRECTORY = "/run/systemd/nspawn/locks";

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
export function tryLockRoot(path: string, mode: LockMode, isRootless: boolean, cleanup: Cleanup): boolean {
  if (path === "/") return true;
  const sibling = isWithin(path, "/dev") ? undefined : join(dirname(path), `.#${basename(path)}.lck`);
  const paths = [sibling, isRootless ? undefined : globalLockPath(path)].filter((each) => each !== undefined);
  return attempt(
    `Cannot lock ${quote(path)}`,
    { code: "LOCK_FAILED", remedy: "SYSTEMD_NSPAWN_LOCK=0 turns locks off" },
    () => paths.every((lockPath) => holdLockFile(lockPath, mode, cleanup)),
  );
}

export function rootBusy(root: RootLocation): VesselError {
  // Scripts look for these very words.
  return new VesselError(`${root.kind === "image" ? "Disk image" : "Directory tree"} ${root.path} is currently busy.`, {
    code: "ROOT_BUSY",
    remedy: "Stop the container that uses it, or run a snapshot with --ephemeral",
  });
}
