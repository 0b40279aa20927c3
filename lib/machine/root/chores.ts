// Work on trees that may need every id of the container. An ordinary user has those only in a user namespace,
// which this threaded process cannot enter, so there the work is left to a second Vessel that starts inside.
import { AT_REMOVEDIR, closing, O_DIRECTORY, O_NOFOLLOW, O_RDONLY, openAt } from "../../sys/descriptors.ts";
import { orUndefined } from "../../sys/errno.ts";
import { readEntries } from "../../sys/files.ts";
import { removeEntry } from "../../sys/remove-tree.ts";
import { syscall } from "../../sys/syscall.ts";
import { copyTree } from "../../tree/copy.ts";

export const CHORE_COMMAND = "spawn-chore";
/** The descriptor of the directory in which that second Vessel acts. */
export const CHORE_DIRECTORY = 3;
export const CHORES = ["remove", "remove-cgroup", "copy"] as const;
export type Chore = (typeof CHORES)[number];

/** A cgroup's files cannot be removed, and do not keep it from going. */
function removeCgroup(parent: number, name: string): void {
  const removeItself = (): number => syscall("unlinkat", parent, name, AT_REMOVEDIR);
  if (orUndefined(removeItself, "EBUSY") !== undefined) return;
  closing(openAt(parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW), (fd) => {
    for (const entry of readEntries(fd)) if (entry.type === "directory") removeCgroup(fd, entry.name);
  });
  removeItself();
}

/** Acts on `name` in the open directory `parent`. Only "copy" has a source. */
export function doChore(chore: Chore, parent: number, name: string, source = "", checkpoint?: () => void): void {
  if (chore === "copy") copyTree(source, parent, name, { keepsOwners: true, checkpoint });
  else if (chore === "remove") removeEntry(parent, name);
  else orUndefined(() => removeCgroup(parent, name), "ENOENT");
}
