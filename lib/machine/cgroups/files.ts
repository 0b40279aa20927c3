// The control files of a cgroup.

import { O_DIRECTORY, O_NOFOLLOW } from "../../sys/architecture.ts";
import { AT_REMOVEDIR, closing, O_RDONLY, O_WRONLY, open, openAt, writeAll } from "../../sys/descriptors.ts";
import { orUndefined } from "../../sys/errno.ts";
import { readEntries, readTextIfPresent } from "../../sys/files.ts";
import { join } from "../../sys/paths.ts";
import { syscall } from "../../sys/syscall.ts";

export function write(cgroup: string, file: string, value: string | number): void {
  closing(open(join(cgroup, file), O_WRONLY), (fd) => writeAll(fd, String(value)));
}

export function listed(cgroup: string, file: string): string[] {
  return readTextIfPresent(join(cgroup, file))?.match(/\S+/g) ?? [];
}

/** A cgroup's files cannot be removed, and do not keep it from going. */
function removeWithChildren(parent: number, name: string): void {
  const removeItself = (): number => syscall("unlinkat", parent, name, AT_REMOVEDIR);
  if (orUndefined(removeItself, "EBUSY") !== undefined) return;
  closing(openAt(parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW), (fd) => {
    for (const entry of readEntries(fd)) if (entry.type === "directory") removeWithChildren(fd, entry.name);
  });
  removeItself();
}

export function removeCgroup(parent: number, name: string): void {
  orUndefined(() => removeWithChildren(parent, name), "ENOENT");
}
