// What the kernel knows about a file.
import { AT_FDCWD } from "./descriptors.ts";
import { AT_STATX_DONT_SYNC, AT_SYMLINK_NOFOLLOW } from "./path-check.ts";
import { type Argument, syscall, trySyscall } from "./syscall.ts";

export type FileType = "file" | "directory" | "symlink" | "socket" | "fifo" | "character" | "block";

export interface FileStatus {
  readonly type: FileType;
  /** Permission, set-id and sticky bits. */
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
  readonly links: number;
  readonly size: number;
  readonly allocatedBytes: number;
  readonly inode: bigint;
  /** The file system's device. */
  readonly device: DeviceNumber;
  /** The device that a character or block node stands for. */
  readonly node: DeviceNumber;
  readonly mountId: number;
  readonly isMountPoint: boolean;
  readonly modified: Timestamp;
  readonly changed: Timestamp;
}

export interface DeviceNumber {
  readonly major: number;
  readonly minor: number;
}

export interface Timestamp {
  readonly seconds: number;
  readonly nanoseconds: number;
}

/** The type bits of a mode; a directory entry holds the same number, shifted. */
export const TYPE_BITS: Readonly<Record<FileType, number>> = {
  fifo: 0o010000,
  character: 0o020000,
  directory: 0o040000,
  block: 0o060000,
  file: 0o100000,
  symlink: 0o120000,
  socket: 0o140000,
};
const TYPES = new Map(Object.entries(TYPE_BITS).map(([type, bits]) => [bits, type as FileType]));
const TYPE_MASK = 0o170000;

export { AT_SYMLINK_NOFOLLOW };
export const AT_EMPTY_PATH = 0x1000;
const AT_NO_AUTOMOUNT = 0x800;
const STATX_BASIC_STATS_AND_MOUNT_ID = 0x17ff;
const STATX_ATTR_MOUNT_ROOT = 0x2000;
const BLOCK_SIZE = 512;

/** Offsets in struct statx. */
const STATX = {
  attributes: 8,
  links: 16,
  uid: 20,
  gid: 24,
  mode: 28,
  inode: 32,
  size: 40,
  blocks: 48,
  changed: 96,
  modified: 112,
  node: 128,
  device: 136,
  mountId: 144,
} as const;
const CONTENT_WORDS = [
  STATX.mode,
  ...[STATX.device, STATX.inode, STATX.size].flatMap((offset) => [offset, offset + 4]),
  ...[STATX.modified, STATX.modified + 8],
];
const CHANGE_WORDS = [STATX.changed, STATX.changed + 8];
const scratch = new Uint8Array(256);
const view = new DataView(scratch.buffer);

const u32 = (offset: number): number => view.getUint32(offset, true);
const i64 = (offset: number): number => u32(offset) + view.getInt32(offset + 4, true) * 2 ** 32;
const timestamp = (offset: number): Timestamp => ({ seconds: i64(offset), nanoseconds: u32(offset + 8) });
const deviceNumber = (offset: number): DeviceNumber => ({ major: u32(offset), minor: u32(offset + 4) });

export function typeOfMode(mode: number): FileType | undefined {
  return TYPES.get(mode & TYPE_MASK);
}

function parseStatx(): FileStatus {
  const mode = view.getUint16(STATX.mode, true);
  return {
    type: typeOfMode(mode) ?? "file",
    mode: mode & ~TYPE_MASK,
    uid: u32(STATX.uid),
    gid: u32(STATX.gid),
    links: u32(STATX.links),
    size: i64(STATX.size),
    allocatedBytes: i64(STATX.blocks) * BLOCK_SIZE,
    inode: view.getBigUint64(STATX.inode, true),
    device: deviceNumber(STATX.device),
    node: deviceNumber(STATX.node),
    mountId: i64(STATX.mountId),
    isMountPoint: (u32(STATX.attributes) & STATX_ATTR_MOUNT_ROOT) !== 0,
    modified: timestamp(STATX.modified),
    changed: timestamp(STATX.changed),
  };
}

/** Throws with the reason where the other functions give `undefined`. */
export function requireStatus(path: string, directory = AT_FDCWD, flags = 0): FileStatus {
  syscall("statx", directory, path, flags | AT_NO_AUTOMOUNT, STATX_BASIC_STATS_AND_MOUNT_ID, scratch);
  return parseStatx();
}

function tryStatx(path: Argument, directory: number, flags: number): boolean {
  return trySyscall("statx", directory, path, flags | AT_NO_AUTOMOUNT, STATX_BASIC_STATS_AND_MOUNT_ID, scratch) === 0;
}

/** Follows links. Gives `undefined` for a path that is missing or cannot be reached. */
export function statusOf(path: string, directory = AT_FDCWD, flags = 0): FileStatus | undefined {
  return tryStatx(path, directory, flags) ? parseStatx() : undefined;
}

/** Enough of a status to notice a change, for callers that check hundreds of files. */
export interface Fingerprint {
  readonly isSymlink: boolean;
  readonly isHardLinked: boolean;
  /** A hash of the device, inode, mode, size and time of modification. */
  readonly content: number;
  /** A hash of the time of the last change to the inode. */
  readonly changed: number;
}

/** Each round is a bijection, so a change in any one word always shows. */
function hashOfWords(offsets: readonly number[]): number {
  let hash = 0;
  for (const offset of offsets) {
    hash = Math.imul(hash ^ u32(offset), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash;
}

/** `path` may be the address of a C string. */
export function fingerprintOf(path: Argument, directory = AT_FDCWD, flags = 0): Fingerprint | undefined {
  if (!tryStatx(path, directory, flags)) return undefined;
  const type = u32(STATX.mode) & TYPE_MASK;
  return {
    isSymlink: type === TYPE_BITS.symlink,
    isHardLinked: type === TYPE_BITS.file && u32(STATX.links) > 1,
    content: hashOfWords(CONTENT_WORDS),
    changed: hashOfWords(CHANGE_WORDS),
  };
}

/** Describes a link itself, not its target. */
export function linkStatusOf(path: string, directory = AT_FDCWD): FileStatus | undefined {
  return statusOf(path, directory, AT_SYMLINK_NOFOLLOW);
}

/** A type never changes, so this alone is taken from what the kernel remembers, without asking a mount's server. */
export function linkTypeOf(path: string, directory = AT_FDCWD): FileType | undefined {
  const isThere = tryStatx(path, directory, AT_SYMLINK_NOFOLLOW | AT_STATX_DONT_SYNC);
  return isThere ? (typeOfMode(u32(STATX.mode)) ?? "file") : undefined;
}

export function descriptorStatus(fd: number): FileStatus {
  return requireStatus("", fd, AT_EMPTY_PATH);
}

export const ACCESS = { exist: 0, execute: 1, write: 2, read: 4 } as const;

export function canAccess(path: string, access: keyof typeof ACCESS): boolean {
  return trySyscall("faccessat", AT_FDCWD, path, ACCESS[access]) === 0;
}

export function exists(path: string): boolean {
  return canAccess(path, "exist");
}

export function isDirectory(path: string): boolean {
  return statusOf(path)?.type === "directory";
}

export function isSameDevice(a: DeviceNumber, b: DeviceNumber): boolean {
  return a.major === b.major && a.minor === b.minor;
}

export function isSameFile(a: FileStatus | undefined, b: FileStatus | undefined): boolean {
  return a !== undefined && b !== undefined && a.inode === b.inode && isSameDevice(a.device, b.device);
}

/** The dev_t that mknod(2) takes. */
export function packDevice({ major, minor }: DeviceNumber): number {
  return (minor & 0xff) + major * 0x100 + (minor >>> 8) * 0x100000;
}
