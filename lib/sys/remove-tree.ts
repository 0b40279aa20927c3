import {
  AT_FDCWD,
  AT_REMOVEDIR,
  closing,
  descriptorPath,
  O_DIRECTORY,
  O_NOFOLLOW,
  O_PATH,
  O_RDONLY,
  open,
  openAt,
} from "./descriptors.ts";
import { errnoNumber, orUndefined, SystemError } from "./errno.ts";
import { basename, dirname } from "./paths.ts";
import { descriptorStatus } from "./status.ts";
import { syscall, trySyscall } from "./syscall.ts";
import { walkTree } from "./walk-tree.ts";

const OWNER_ALL = 0o700;

/** The checks are made on the open descriptor, so nothing can be swapped in after them. */
function openToEmpty(pinned: number, name: string): number {
  const status = descriptorStatus(pinned);
  if (status.isMountPoint) throw new SystemError("unlinkat", errnoNumber("EBUSY"), name);
  if ((status.mode & OWNER_ALL) !== OWNER_ALL) trySyscall("fchmodat", AT_FDCWD, descriptorPath(pinned), OWNER_ALL);
  return openAt(pinned, ".", O_RDONLY | O_DIRECTORY);
}

/** Removes anything but a directory, which it opens instead. */
function unlinkOrOpen(parent: number, name: string): number | undefined {
  const unlinked = trySyscall("unlinkat", parent, name, 0);
  if (unlinked === 0 || unlinked === -errnoNumber("ENOENT")) return undefined;
  if (unlinked !== -errnoNumber("EISDIR")) throw new SystemError("unlinkat", -unlinked, name);
  return orUndefined(
    () => closing(openAt(parent, name, O_PATH | O_DIRECTORY | O_NOFOLLOW), (pinned) => openToEmpty(pinned, name)),
    "ENOENT",
  );
}

function removeEmptied(parent: number, name: string): void {
  orUndefined(() => syscall("unlinkat", parent, name, AT_REMOVEDIR), "ENOENT");
}

/** As `removeTree`, for one name in an open directory. */
export function removeEntry(parent: number, name: string): void {
  const top = unlinkOrOpen(parent, name);
  if (top === undefined) return;
  closing(top, () =>
    walkTree(top, {
      visit: (entry) => unlinkOrOpen(entry.parent, entry.name),
      leave: (entry) => removeEmptied(entry.parent, entry.name),
    }),
  );
  removeEmptied(parent, name);
}

/**
 * Removes `path` and all below it. A link is removed and never followed. A mount point, even a bind
 * mount of the same file system, is never entered: it stops the removal with EBUSY.
 */
export function removeTree(path: string): void {
  const name = basename(path);
  if (["", ".", ".."].includes(name)) throw new SystemError("unlinkat", errnoNumber("EINVAL"), path);
  const parent = orUndefined(() => open(dirname(path), O_PATH | O_DIRECTORY), "ENOENT");
  if (parent !== undefined) closing(parent, (fd) => removeEntry(fd, name));
}
