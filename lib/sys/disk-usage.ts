import { closing, O_DIRECTORY, O_NOFOLLOW, O_RDONLY, open, openAt } from "./descriptors.ts";
import { orUndefined } from "./errno.ts";
import { readEntries } from "./files.ts";
import { linkStatusOf } from "./status.ts";

/** No path can name a file that lies deeper. */
const DEEPEST = 2048;

function usageBelow(directory: number, linked: Set<bigint>, depth: number): number {
  let total = 0;
  for (const { name } of readEntries(directory)) {
    const status = linkStatusOf(name, directory);
    if (!status || status.isMountPoint || linked.has(status.inode)) continue;
    if (status.type === "directory") {
      const descend = (): number =>
        closing(openAt(directory, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW), (fd) =>
          usageBelow(fd, linked, depth + 1),
        );
      if (depth < DEEPEST) total += orUndefined(descend) ?? 0;
    } else total += status.size;
    if (status.type === "file" && status.links > 1) linked.add(status.inode);
  }
  return total;
}

/** The bytes of the files below `path`, each counted once. Links, mounts and unreadable parts are not entered. */
export function sizeOfTree(path: string): number {
  return orUndefined(() => closing(open(path, O_RDONLY | O_DIRECTORY), (fd) => usageBelow(fd, new Set(), 0))) ?? 0;
}
