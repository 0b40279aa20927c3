// Moves the owners of a tree into another range of 65536 ids. It can be killed at any point, and then be repeated
// towards any range: each id keeps its lower half, the top directory, which tells the tree's range, changes last,
// and a journal holds what the kernel takes away meanwhile.

import { attempt } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { O_DIRECTORY, O_NOFOLLOW } from "../../sys/architecture.ts";
import { AT_FDCWD, closing, descriptorPath, O_PATH, O_RDONLY, open, openAt } from "../../sys/descriptors.ts";
import { fileSystemOf } from "../../sys/mount-table.ts";
import { AT_EMPTY_PATH, descriptorStatus, type FileStatus, requireStatus } from "../../sys/status.ts";
import { syscall } from "../../sys/syscall.ts";
import { type WalkedEntry, walkTree } from "../../sys/walk-tree.ts";
import { readAttributes, writeAttribute } from "../../sys/xattrs.ts";
import { IDS_PER_CONTAINER } from "../settings/values/simple.ts";
import { isShiftUnfinished, JOURNAL_NAME, ShiftJournal } from "./shift-journal.ts";

const SET_ID_BITS = 0o6000;
/** Capabilities that were given inside a user namespace end with the id of its root. */
const CAPABILITY = { name: "security.capability", namespacedSize: 24, rootId: 20 } as const;
/** FAT and exFAT. */
const WITHOUT_OWNERS = [0x4d44, 0x2011bab0];
const CHOWN_FAILED = { code: "CHOWN_FAILED" } as const;
const ACL = { headerSize: 4, entrySize: 8, id: 4, namedTags: [0x02, 0x08] } as const;
/** proc, sysfs, devpts, cgroup, cgroup2, mqueue, debugfs, tracefs, securityfs, selinuxfs, bpf; and tmpfs, which /dev is. */
const VIRTUAL = [
  0x9fa0, 0x62656572, 0x1cd1, 0x27e0eb, 0x63677270, 0x19800202, 0x64626720, 0x74726163, 0x73636673, 0xf97cff8c,
  0xcafe4a11, 0x01021994,
];

/** Gives the id that is to replace one. It leaves its own results as they are, so that the work can be repeated. */
type Shift = (id: number) => number;

interface Walk {
  readonly entersMount: (path: string) => boolean;
  readonly checkpoint: () => void;
}

function shiftedAcl(original: Buffer, shift: Shift): Buffer {
  const acl = Buffer.from(original);
  for (let at: number = ACL.headerSize; at + ACL.entrySize <= acl.length; at += ACL.entrySize) {
    const isNamed = ACL.namedTags.some((tag) => tag === acl.readUInt16LE(at));
    if (isNamed) acl.writeUInt32LE(shift(acl.readUInt32LE(at + ACL.id)), at + ACL.id);
  }
  return acl;
}

function shiftedCapability(original: Buffer, shift: Shift): Buffer {
  const capability = Buffer.from(original);
  if (capability.length === CAPABILITY.namespacedSize)
    capability.writeUInt32LE(shift(capability.readUInt32LE(CAPABILITY.rootId)), CAPABILITY.rootId);
  return capability;
}

function isInRange({ uid, gid }: FileStatus, shift: Shift): boolean {
  return uid === shift(uid) && gid === shift(gid);
}

function shiftInode(pinned: number, status: FileStatus, pathInTree: string, shift: Shift, journal: ShiftJournal): void {
  const path = descriptorPath(pinned);
  const attributes = new Map(status.type === "symlink" ? [] : readAttributes(path));
  for (const [name, value] of attributes) {
    const acl = name.startsWith("system.posix_acl_") ? shiftedAcl(value, shift) : value;
    if (acl.equals(value)) continue;
    journal.expectChange();
    writeAttribute(path, name, acl);
  }
  const present = { mode: status.mode, capability: attributes.get(CAPABILITY.name) };
  const noted = journal.recall(pathInTree, status);
  const original = noted ?? present;
  const capability = original.capability && shiftedCapability(original.capability, shift);
  const isCapabilityRight = !capability || present.capability?.equals(capability);
  if (isInRange(status, shift) && original.mode === status.mode && isCapabilityRight) return;

  journal.expectChange();
  const losesBits = status.type !== "directory" && (original.mode & SET_ID_BITS) !== 0;
  if (!noted && (losesBits || capability)) journal.note(pathInTree, status, present);
  syscall("fchownat", pinned, "", shift(status.uid), shift(status.gid), AT_EMPTY_PATH);
  if (losesBits) syscall("fchmodat", AT_FDCWD, path, original.mode);
  if (capability) writeAttribute(path, CAPABILITY.name, capability);
}

function isLeftAlone(path: string, kinds: readonly number[]): boolean {
  const fileSystem = fileSystemOf(path);
  return !fileSystem || fileSystem.readOnly || kinds.includes(fileSystem.magic);
}

function at<T>(path: string, work: () => T): T {
  return attempt(`Cannot change the owner of ${quote(path)} in the container`, CHOWN_FAILED, work);
}

function shiftTop(top: number, shift: Shift, journal: ShiftJournal): void {
  at("/", () => shiftInode(top, descriptorStatus(top), "/", shift, journal));
}

function shiftBelow(top: number, shift: Shift, journal: ShiftJournal, { entersMount, checkpoint }: Walk): void {
  const shiftOrOpen = (pinned: number, path: string): number | undefined => {
    const status = descriptorStatus(pinned);
    if (status.isMountPoint && !entersMount(descriptorPath(pinned))) return undefined;
    shiftInode(pinned, status, path, shift, journal);
    if (status.type !== "directory") return undefined;
    checkpoint();
    return openAt(pinned, ".", O_RDONLY);
  };
  const visit = ({ parent, name, path }: WalkedEntry): number | undefined => {
    if (parent === top && name === JOURNAL_NAME) return undefined;
    return at(path, () => closing(openAt(parent, name, O_PATH | O_NOFOLLOW), (pinned) => shiftOrOpen(pinned, path)));
  };
  walkTree(top, { visit });
}

function withJournal(root: string, isDurable: boolean, work: (top: number, journal: ShiftJournal) => void): void {
  attempt("Cannot change the owners of the container's files", CHOWN_FAILED, () =>
    closing(open(root, O_RDONLY | O_DIRECTORY), (top) => {
      const journal = new ShiftJournal(top, isDurable);
      journal.keepDuring(() => work(top, journal));
    }),
  );
}

/**
 * `partitions` are further trees that belong to `root`, whose journal stands until they are all done.
 * `checkpoint` is called now and then; it throws to end the work.
 */
export function shiftTree(root: string, partitions: readonly string[], first: number, checkpoint: () => void): void {
  const shift: Shift = (id) => first + (id % IDS_PER_CONTAINER);
  const status = at("/", () => requireStatus(root));
  if (isInRange(status, shift) && !isShiftUnfinished(root)) return;
  const entersMount = (path: string): boolean => !isLeftAlone(path, [...VIRTUAL, ...WITHOUT_OWNERS]);
  withJournal(root, true, (top, journal) => {
    for (const partition of partitions)
      if (!isLeftAlone(partition, WITHOUT_OWNERS)) shiftTree(partition, [], first, checkpoint);
    shiftBelow(top, shift, journal, { entersMount, checkpoint });
    shiftTop(top, shift, journal);
  });
}

/** Replaces one id, of users and of groups alike, and enters no mount. `topTurn` says when the top directory changes. */
export function replaceOwner(
  root: string,
  from: number,
  to: number,
  topTurn: "first" | "last",
  isDurable = true,
): void {
  const shift: Shift = (id) => (id === from ? to : id);
  withJournal(root, isDurable, (top, journal) => {
    if (topTurn === "first") shiftTop(top, shift, journal);
    shiftBelow(top, shift, journal, { entersMount: () => false, checkpoint: () => undefined });
    if (topTurn === "last") shiftTop(top, shift, journal);
  });
}
