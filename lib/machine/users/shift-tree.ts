// Moves the owners of a tree into another range of 65536 ids. It can be interrupted and repeated at will:
// each id keeps its lower half, and the top directory, which tells the tree's range, changes last.

import { attempt } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { O_DIRECTORY, O_NOFOLLOW } from "../../sys/architecture.ts";
import { AT_FDCWD, closing, descriptorPath, O_PATH, O_RDONLY, open, openAt } from "../../sys/descriptors.ts";
import { errnoNumber, SystemError } from "../../sys/errno.ts";
import { readEntries } from "../../sys/files.ts";
import { fileSystemOf } from "../../sys/mount-table.ts";
import { AT_EMPTY_PATH, descriptorStatus, type FileStatus } from "../../sys/status.ts";
import { syscall } from "../../sys/syscall.ts";
import { readAttributes, writeAttribute } from "../../sys/xattrs.ts";
import { DEEPEST_TREE } from "../../tree/copy.ts";
import { IDS_PER_CONTAINER } from "../settings/values/simple.ts";

const SET_ID_BITS = 0o6000;
const ACL = { headerSize: 4, entrySize: 8, id: 4, namedTags: [0x02, 0x08] } as const;
/** proc, sysfs, devpts, cgroup, cgroup2, mqueue, debugfs, tracefs, securityfs, selinuxfs, bpf; and tmpfs, which /dev is. */
const VIRTUAL = [
  0x9fa0, 0x62656572, 0x1cd1, 0x27e0eb, 0x63677270, 0x19800202, 0x64626720, 0x74726163, 0x73636673, 0xf97cff8c,
  0xcafe4a11, 0x01021994,
];

const shifted = (id: number, shift: number): number => shift + (id % IDS_PER_CONTAINER);

function shiftedAcl(acl: Buffer, shift: number): Buffer {
  for (let at: number = ACL.headerSize; at + ACL.entrySize <= acl.length; at += ACL.entrySize) {
    const isNamed = ACL.namedTags.some((tag) => tag === acl.readUInt16LE(at));
    if (isNamed) acl.writeUInt32LE(shifted(acl.readUInt32LE(at + ACL.id), shift), at + ACL.id);
  }
  return acl;
}

function shiftInode(pinned: number, { type, uid, gid, mode }: FileStatus, shift: number): void {
  const path = descriptorPath(pinned);
  const attributes = type === "symlink" ? [] : readAttributes(path);
  for (const [name, value] of attributes) {
    if (name.startsWith("system.posix_acl_")) writeAttribute(path, name, shiftedAcl(value, shift));
  }
  if (uid === shifted(uid, shift) && gid === shifted(gid, shift)) return;
  syscall("fchownat", pinned, "", shifted(uid, shift), shifted(gid, shift), AT_EMPTY_PATH);
  // The kernel takes both away at a change of owner.
  if (mode & SET_ID_BITS) syscall("fchmodat", AT_FDCWD, path, mode);
  for (const [name, value] of attributes) if (name === "security.capability") writeAttribute(path, name, value);
}

function isLeftAlone(pinned: number): boolean {
  const fileSystem = fileSystemOf(descriptorPath(pinned));
  return !fileSystem || fileSystem.readOnly || VIRTUAL.includes(fileSystem.magic);
}

function shiftEntry(pinned: number, path: string, depth: number, shift: number, checkpoint: () => void): void {
  attempt(`Cannot change the owner of ${quote(path || "/")} in the container`, { code: "CHOWN_FAILED" }, () => {
    const status = descriptorStatus(pinned);
    if (depth > 0 && status.isMountPoint && isLeftAlone(pinned)) return;
    if (depth > DEEPEST_TREE) throw new SystemError("openat", errnoNumber("ENAMETOOLONG"));
    if (status.type === "directory") {
      checkpoint();
      for (const { name } of closing(openAt(pinned, ".", O_RDONLY), readEntries)) {
        closing(openAt(pinned, name, O_PATH | O_NOFOLLOW), (fd) =>
          shiftEntry(fd, `${path}/${name}`, depth + 1, shift, checkpoint),
        );
      }
    }
    shiftInode(pinned, status, shift);
  });
}

/** `checkpoint` is called now and then; it throws to end the work. */
export function shiftTree(root: string, shift: number, checkpoint: () => void): void {
  closing(open(root, O_PATH | O_DIRECTORY), (pinned) => {
    const { uid, gid } = descriptorStatus(pinned);
    if (uid !== shifted(uid, shift) || gid !== shifted(gid, shift)) shiftEntry(pinned, "", 0, shift, checkpoint);
  });
}
