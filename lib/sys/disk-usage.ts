import { O_DIRECTORY, O_NOFOLLOW, O_RDONLY, openAt, withFileIfPresent } from "./descriptors.ts";
import { orUndefined } from "./errno.ts";
import { type FileStatus, linkStatusOf } from "./status.ts";
import { type WalkedEntry, walkTree } from "./walk-tree.ts";

/** Tells `count` of each entry below `path`. Links, mounts and unreadable parts are not entered. */
function survey(path: string, count: (status: FileStatus) => void): void {
  const visit = ({ parent, name }: WalkedEntry): number | undefined => {
    const status = linkStatusOf(name, parent);
    if (!status || status.isMountPoint) return undefined;
    count(status);
    if (status.type !== "directory") return undefined;
    return orUndefined(() => openAt(parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW));
  };
  withFileIfPresent(path, O_RDONLY | O_DIRECTORY, (top) => walkTree(top, { visit }));
}

/** The bytes of the files below `path`, each counted once. Links, mounts and unreadable parts are not entered. */
export function sizeOfTree(path: string): number {
  const linked = new Set<bigint>();
  let total = 0;
  survey(path, ({ type, inode, links, size }) => {
    if (type === "directory" || linked.has(inode)) return;
    total += size;
    if (type === "file" && links > 1) linked.add(inode);
  });
  return total;
}

/** As du(1) counts: the blocks that all below `path` takes up, without holes. It enters what `sizeOfTree` does. */
export function diskUsageOf(path: string): number {
  const linked = new Set<bigint>();
  let total = 0;
  survey(path, ({ type, inode, links, allocatedBytes }) => {
    if (!linked.has(inode)) total += allocatedBytes;
    if (type === "file" && links > 1) linked.add(inode);
  });
  return total;
}

export function countEntries(path: string): number {
  let total = 0;
  survey(path, () => total++);
  return total;
}
