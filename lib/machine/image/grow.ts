// Grows a mounted file system to fill its partition, which GPT attribute 59 asks for.
import { O_DIRECTORY } from "../../sys/architecture.ts";
import { words } from "../../sys/bytes.ts";
import { closing, O_RDONLY, open } from "../../sys/descriptors.ts";
import { errnoNumber, SystemError } from "../../sys/errno.ts";
import { syscall } from "../../sys/syscall.ts";
import type { FileSystemType } from "./content.ts";

const EXT4_IOC_RESIZE_FS = 0x40086610;
const BTRFS_IOC_RESIZE = 0x50009403;
const XFS_IOC_FSGEOMETRY = 0x8100587e;
const XFS_IOC_FSGROWFSDATA = 0x4010586e;
const BTRFS_ARGUMENTS_SIZE = 4096;

/** Offsets in struct statfs and struct xfs_fsop_geom. */
const STATFS = { blockSize: 8, size: 120 } as const;
const XFS_GEOMETRY = { inodePercentage: 28, size: 256 } as const;

function blocksIn(root: number, size: number): number {
  const statfs = Buffer.alloc(STATFS.size);
  syscall("fstatfs", root, statfs);
  return Math.floor(size / statfs.readUInt32LE(STATFS.blockSize));
}

function growXfs(root: number, size: number): void {
  const geometry = Buffer.alloc(XFS_GEOMETRY.size);
  syscall("ioctl", root, XFS_IOC_FSGEOMETRY, geometry);
  const request = words(blocksIn(root, size), geometry.readUInt32LE(XFS_GEOMETRY.inodePercentage));
  syscall("ioctl", root, XFS_IOC_FSGROWFSDATA, request);
}

export function growFileSystem(path: string, type: FileSystemType, size: number): void {
  closing(open(path, O_RDONLY | O_DIRECTORY), (root) => {
    if (type === "ext4") syscall("ioctl", root, EXT4_IOC_RESIZE_FS, words(blocksIn(root, size)));
    else if (type === "xfs") growXfs(root, size);
    else if (type !== "btrfs") throw new SystemError("ioctl", errnoNumber("EOPNOTSUPP"));
    else syscall("ioctl", root, BTRFS_IOC_RESIZE, Buffer.concat([words(0), Buffer.from("max")], BTRFS_ARGUMENTS_SIZE));
  });
}
