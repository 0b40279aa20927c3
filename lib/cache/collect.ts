// Removes the entries that are outdated, abandoned or long unused, and that nobody holds.

import { log } from "../cli/log.ts";
import { closing } from "../sys/descriptors.ts";
import { isSystemError, orUndefined } from "../sys/errno.ts";
import { listIfPresent, readLink, removeFile } from "../sys/files.ts";
import { tryLock } from "../sys/locks.ts";
import { join } from "../sys/paths.ts";
import { removeTree } from "../sys/remove-tree.ts";
import { exists, statusOf } from "../sys/status.ts";
import { ENTRY_NAME, openLockFile, RECORD_NAME, ROOT_LOCK_NAME, SECONDS_PER_DAY } from "./entry.ts";

const KEPT_FOR_DAYS = 30;
const LINK_NAME = /^[a-z-]+-[0-9a-f]{8}$/;
const BUILDER_LEFTOVER = /^([a-z-]+-[0-9a-f]{8}\.lock|\.#[a-z-]+-[0-9a-f]{8}\.[0-9a-f]+)$/;

export type Selection = "stale" | "all";

/** The names of the entries in a cache directory. Nothing else in it is ever touched. */
export function listEntries(root: string): string[] {
  const entries = listIfPresent(root).filter(({ name, type }) => type === "directory" && ENTRY_NAME.test(name));
  return entries.map(({ name }) => name);
}

function isStale(root: string, name: string): boolean {
  if (readLink(join(root, name.replace(ENTRY_NAME, "$1"))) !== name) return true;
  const usedAt = statusOf(join(root, name, RECORD_NAME))?.modified.seconds ?? 0;
  return Date.now() / 1000 - usedAt > KEPT_FOR_DAYS * SECONDS_PER_DAY;
}

function removeUnlessHeld(directory: string): void {
  const record = join(directory, RECORD_NAME);
  // Whatever else stands in the record's place is damage, which nobody can be holding.
  const lock = orUndefined(() => openLockFile(record), "EISDIR", "ELOOP", "EACCES", "ENOSPC", "EDQUOT");
  if (lock === undefined) {
    removeTree(directory);
    return;
  }
  closing(lock, () => {
    if (!tryLock(lock, "exclusive")) return;
    // The record goes first: an entry that is half removed must not pass for a whole one.
    removeFile(record);
    removeTree(directory);
  });
}

function sweep(root: string, selection: Selection): void {
  for (const name of listEntries(root)) {
    if (selection === "all" || isStale(root, name)) removeUnlessHeld(join(root, name));
  }
  for (const { name, type } of listIfPresent(root)) {
    const isDangling = type === "symlink" && LINK_NAME.test(name) && !exists(join(root, name));
    if (isDangling || (type !== "directory" && BUILDER_LEFTOVER.test(name))) removeFile(join(root, name));
  }
}

/** Returns false if it could not finish, as when an entry is being built. */
export function collect(root: string, selection: Selection): boolean {
  try {
    return closing(openLockFile(join(root, ROOT_LOCK_NAME)), (lock) => {
      if (!tryLock(lock, "exclusive")) return false;
      sweep(root, selection);
      return true;
    });
  } catch (error) {
    if (!isSystemError(error)) throw error;
    log.info(`Cannot clean up the cache in ${root}: ${error.message}`);
    return false;
  }
}
