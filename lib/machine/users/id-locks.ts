// The lock files that say which ranges of ids have been picked. systemd-nspawn uses the same.

import type { Cleanup } from "../../lifetime/cleanup.ts";
import { holdLockFile, removeAbandonedLockFiles } from "../../lifetime/lock-files.ts";
import { orUndefined } from "../../sys/errno.ts";
import { makeDirectories } from "../../sys/files.ts";
import { join } from "../../sys/paths.ts";

const LOCKS = "/run/systemd/nspawn-uid";

/** Returns false if another container has the range that starts at `shift`. */
export function tryLockIds(shift: number, cleanup: Cleanup): boolean {
  orUndefined(() => makeDirectories(LOCKS));
  return holdLockFile(join(LOCKS, String(shift)), "exclusive", cleanup);
}

export function removeAbandonedIdLocks(): void {
  removeAbandonedLockFiles(LOCKS);
}
