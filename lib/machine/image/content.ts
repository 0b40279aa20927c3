// Tells from its superblock what a partition holds, and whether all of it is there.
import { type Disk, read64 } from "./disk.ts";
import { ImageProblem, truncation } from "./errors.ts";

export type FileSystemType = "ext4" | "xfs" | "btrfs" | "f2fs" | "erofs" | "squashfs" | "vfat";

type Mark = readonly [offset: number, latin1: string];

interface Format {
  readonly type: FileSystemType;
  readonly marks: readonly Mark[];
  /** In bytes, from the start of the partition. */
  readonly size: (start: Buffer) => number;
}

const SUPERBLOCK = 1024;
const BTRFS_SUPERBLOCK = 0x10000;
const PROBED_SIZE = BTRFS_SUPERBLOCK + 4096;
const EXT4 = {
  blocks: 4,
  blockShift: 24,
  magic: 56,
  state: 58,
  incompatible: 96,
  blocksHigh: 336,
  feature64Bit: 0x80,
} as const;
const EXT4_STATE_ERRORS = 0x2;
const XFS = { blockSize: 4, blocks: 8 } as const;
const BTRFS = { magic: 64, deviceSize: 209 } as const;
const F2FS = { blockShift: 16, blocks: 36 } as const;
const EROFS = { blockShift: 12, blocks: 36 } as const;
const SQUASHFS = { bytesUsed: 40 } as const;
const FAT = { sectorSize: 11, sectors16: 19, sectors32: 32, name16: 54, name32: 82 } as const;
const LUKS2 = { version: 6, headerSize: 8, metadata: 4096, largestHeader: 4 << 20 } as const;
const LUKS_MARK: Mark = [0, "LUKS\xba\xbe"];

function ext4Size(start: Buffer): number {
  const field = (offset: number): number => start.readUInt32LE(SUPERBLOCK + offset);
  const high = field(EXT4.incompatible) & EXT4.feature64Bit ? field(EXT4.blocksHigh) : 0;
  return (high * 2 ** 32 + field(EXT4.blocks)) * 1024 * 2 ** field(EXT4.blockShift);
}

const FORMATS: readonly Format[] = [
  { type: "squashfs", marks: [[0, "hsqs"]], size: (start) => read64(start, SQUASHFS.bytesUsed) },
  {
    type: "xfs",
    marks: [[0, "XFSB"]],
    size: (start) => Number(start.readBigUInt64BE(XFS.blocks)) * start.readUInt32BE(XFS.blockSize),
  },
  {
    type: "erofs",
    marks: [[SUPERBLOCK, "\xe2\xe1\xf5\xe0"]],
    size: (start) =>
      start.readUInt32LE(SUPERBLOCK + EROFS.blocks) * 2 ** start.readUInt8(SUPERBLOCK + EROFS.blockShift),
  },
  {
    type: "f2fs",
    marks: [[SUPERBLOCK, "\x10\x20\xf5\xf2"]],
    size: (start) => read64(start, SUPERBLOCK + F2FS.blocks) * 2 ** start.readUInt8(SUPERBLOCK + F2FS.blockShift),
  },
  {
    type: "vfat",
    marks: [
      [FAT.name16, "FAT1"],
      [FAT.name32, "FAT32"],
    ],
    size: (start) =>
      (start.readUInt16LE(FAT.sectors16) || start.readUInt32LE(FAT.sectors32)) * start.readUInt16LE(FAT.sectorSize),
  },
  { type: "ext4", marks: [[SUPERBLOCK + EXT4.magic, "\x53\xef"]], size: ext4Size },
  {
    type: "btrfs",
    marks: [[BTRFS_SUPERBLOCK + BTRFS.magic, "_BHRfS_M"]],
    size: (start) => read64(start, BTRFS_SUPERBLOCK + BTRFS.deviceSize),
  },
];

function unpackWith(program: string): string {
  return `Unpack it with "${program}", or if it is a tarball, create a machine from it with "vessel import"`;
}

/** What people download and take for a raw image. */
const WRAPPERS: readonly (readonly [Mark, name: string, remedy: string])[] = [
  [[0, "QFI\xfb"], "a qcow2 image", 'Convert it with "qemu-img convert -O raw"'],
  [[0, "KDMV"], "a VMDK image", 'Convert it with "qemu-img convert -O raw"'],
  [[0, "vhdxfile"], "a VHDX image", 'Convert it with "qemu-img convert -O raw"'],
  [[0, "BZh"], "compressed with bzip2", unpackWith("bunzip2")],
  [[0, "\xfd7zXZ"], "compressed with xz", unpackWith("unxz")],
  [[0, "\x1f\x8b"], "compressed with gzip", unpackWith("gunzip")],
  [[0, "\x28\xb5\x2f\xfd"], "compressed with zstd", unpackWith("unzstd")],
  [[257, "ustar"], "a tar archive", 'Create a machine from it with "vessel import"'],
];

function hasMark(start: Buffer, [offset, text]: Mark): boolean {
  return start.toString("latin1", offset, offset + text.length) === text;
}

export function isEncrypted(disk: Disk): boolean {
  return hasMark(disk.read(0, LUKS_MARK[1].length), LUKS_MARK);
}

/** Whether LUKS2 authenticates every segment. A header that cannot be read says no. */
export function hasIntegrity(disk: Disk): boolean {
  const header = disk.read(0, LUKS2.metadata);
  const size = Number(header.readBigUInt64BE(LUKS2.headerSize));
  if (header.readUInt16BE(LUKS2.version) !== 2 || size <= LUKS2.metadata || size > LUKS2.largestHeader) return false;
  const [text = ""] = disk
    .read(LUKS2.metadata, size - LUKS2.metadata)
    .toString()
    .split("\0", 1);
  try {
    const segments = Object.values<{ integrity?: unknown }>(JSON.parse(text).segments);
    return segments.length > 0 && segments.every(({ integrity }) => Boolean(integrity));
  } catch {
    return false;
  }
}

export function isImmutable(type: FileSystemType): boolean {
  return type === "squashfs" || type === "erofs";
}

export function isExt4MarkedDamaged(disk: Disk): boolean {
  return (disk.read(SUPERBLOCK + EXT4.state, 1).readUInt8() & EXT4_STATE_ERRORS) !== 0;
}

function unrecognised(start: Buffer, what: string): ImageProblem {
  const wrapper = WRAPPERS.find(([mark]) => hasMark(start, mark));
  if (wrapper) return new ImageProblem("unsupported", `${what} is ${wrapper[1]}`, wrapper[2]);
  const remedy = `Vessel mounts ${FORMATS.map(({ type }) => type).join(", ")}, alone or in an MBR or GPT partition`;
  return new ImageProblem("unsupported", `${what} contains no known file system`, remedy);
}

/** `what` names the disk in messages, such as "its home partition". */
export function fileSystemOn(disk: Disk, what: string): FileSystemType {
  const start = disk.read(0, PROBED_SIZE);
  const format = FORMATS.find(({ marks }) => marks.some((mark) => hasMark(start, mark)));
  if (!format) throw unrecognised(start, what);
  const size = format.size(start);
  if (!(size <= disk.size)) throw truncation(`the ${format.type} file system in ${what}`, size, disk.size);
  return format.type;
}
