// Whether a file system can hold the changes of an overlay. The kernel mounts an overlay on some that cannot, such as
// ramfs, and only fails later, when the container removes or renames a directory.

import { AT_FDCWD } from "../../sys/descriptors.ts";
import { errnoNumber, orUndefined } from "../../sys/errno.ts";
import { createFile } from "../../sys/files.ts";
import { fileSystemOf } from "../../sys/mount-table.ts";
import { join } from "../../sys/paths.ts";
import { syscall, trySyscall } from "../../sys/syscall.ts";
import { writeAttribute } from "../../sys/xattrs.ts";

/** overlayfs, NFS, FUSE, FAT and CIFS, which the kernel refuses though they may have extended attributes. */
const REFUSED = [0x794c7630, 0x6969, 0x65735546, 0x4d44, 0xfe534d42];
const RENAME_WHITEOUT = 4;

/** In the namespace in which overlayfs keeps its own. */
function probeAttribute(isHostRoot: boolean): string {
  return `${isHostRoot ? "trusted" : "user"}.vessel.probe`;
}

/** What can be told without writing to `directory`. */
export function mayHoldUpperLayer(directory: string, isHostRoot: boolean): boolean {
  if (REFUSED.includes(fileSystemOf(directory)?.magic ?? 0)) return false;
  return trySyscall("getxattr", directory, probeAttribute(isHostRoot), 0, 0) !== -errnoNumber("EOPNOTSUPP");
}

/** Tries what an overlay will do. `directory` is a temporary one, in which files may stay. */
export function holdsUpperLayer(directory: string, isHostRoot: boolean): boolean {
  const probe = join(directory, "probe");
  const tryAll = (): number => {
    createFile(probe, "");
    writeAttribute(probe, probeAttribute(isHostRoot), Buffer.from("y"));
    return syscall("renameat2", AT_FDCWD, probe, AT_FDCWD, `${probe}-moved`, RENAME_WHITEOUT);
  };
  return orUndefined(tryAll) !== undefined;
}
