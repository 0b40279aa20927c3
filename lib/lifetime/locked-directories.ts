// Directories that a run makes for itself. Each is locked while its maker lives, so that whoever comes
// later can tell what a killed run left behind, and remove it.

import { attempt } from "../cli/errors.ts";
import { quote } from "../cli/quote.ts";
import { O_DIRECTORY, O_NOFOLLOW } from "../sys/architecture.ts";
import { close, closing, O_RDONLY, open, openAt } from "../sys/descriptors.ts";
import { isSystemError, orUndefined } from "../sys/errno.ts";
import { randomHex, readEntries } from "../sys/files.ts";
import { tryLockDirectory } from "../sys/locks.ts";
import { join } from "../sys/paths.ts";
import { ownIds } from "../sys/self.ts";
import { descriptorStatus, isSameFile, linkStatusOf } from "../sys/status.ts";
import { syscall } from "../sys/syscall.ts";
import type { Cleanup } from "./cleanup.ts";

const STICKY = 0o1000;
const RANDOM_BYTES = 6;
const RANDOM_PART = /^[\da-f]{12}$/;

/** Removes one entry of an open directory, with all that is below it. */
export type Remover = (parent: number, name: string) => void;

export interface LockedDirectory {
  readonly name: string;
  readonly fd: number;
}

/** Gives `undefined` if the directory is gone or somebody holds it. systemd-tmpfiles respects such a lock too. */
function lockDirectory(parent: number, name: string): number | undefined {
  const fd = orUndefined(() => openAt(parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW), "ENOENT");
  if (fd === undefined) return undefined;
  let isHeld = false;
  try {
    isHeld = tryLockDirectory(fd) && isSameFile(descriptorStatus(fd), linkStatusOf(name, parent));
    return isHeld ? fd : undefined;
  } finally {
    if (!isHeld) close(fd);
  }
}

/** Removes the directories that nobody holds. What cannot be removed waits for the next start. */
export function removeUnlocked(directory: string, remove: Remover, isOurs = (_name: string): boolean => true): void {
  const parent = orUndefined(() => open(directory, O_RDONLY | O_DIRECTORY));
  if (parent === undefined) return;
  closing(parent, () => {
    const isShared = (descriptorStatus(parent).mode & STICKY) !== 0;
    for (const { name } of readEntries(parent)) {
      if (!isOurs(name) || (isShared && linkStatusOf(name, parent)?.uid !== ownIds().uid)) continue;
      const fd = orUndefined(() => lockDirectory(parent, name));
      if (fd !== undefined) orUndefined(() => closing(fd, () => remove(parent, name)));
    }
  });
}

/** Removes what killed runs left of `makeRandomLockedDirectory`. */
export function removeAbandoned(directory: string, prefix: string, remove: Remover): void {
  removeUnlocked(directory, remove, (name) => name.startsWith(prefix) && RANDOM_PART.test(name.slice(prefix.length)));
}

/** Makes and holds the directory until `cleanup` removes it. Gives `undefined` if the name is taken. */
export function makeLockedDirectory(
  directory: string,
  name: string,
  mode: number,
  remove: Remover,
  cleanup: Cleanup,
): LockedDirectory | undefined {
  const parent = cleanup.closeLater(open(directory, O_RDONLY | O_DIRECTORY));
  try {
    syscall("mkdirat", parent, name, mode);
  } catch (error) {
    if (isSystemError(error, "EEXIST")) return undefined;
    throw error;
  }
  // Until it is locked, another run may take it for abandoned.
  const fd = lockDirectory(parent, name);
  if (fd === undefined) return undefined;
  const details = { code: "CLEANUP_FAILED" } as const;
  const release = (): void => closing(fd, () => remove(parent, name));
  cleanup.defer(() => attempt(`Cannot remove ${quote(join(directory, name))} until the next start`, details, release));
  return { name, fd };
}

export function makeRandomLockedDirectory(
  directory: string,
  prefix: string,
  mode: number,
  remove: Remover,
  cleanup: Cleanup,
): LockedDirectory {
  for (;;) {
    const made = makeLockedDirectory(directory, prefix + randomHex(RANDOM_BYTES), mode, remove, cleanup);
    if (made) return made;
  }
}

/** Hides a directory that is about to be removed, under a name that `removeAbandoned` knows. Returns that name. */
export function setAside(parent: number, name: string, prefix: string, cleanup: Cleanup): string {
  const fd = orUndefined(() => lockDirectory(parent, name), "EACCES");
  if (fd !== undefined) cleanup.closeLater(fd);
  const hidden = prefix + randomHex(RANDOM_BYTES);
  syscall("renameat2", parent, name, parent, hidden, 0);
  return hidden;
}
