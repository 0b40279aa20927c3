// Bytes that can be read at any offset: an image, a part of one, or a device.
import { words } from "../../sys/bytes.ts";
import { readAt } from "../../sys/descriptors.ts";
import { descriptorStatus } from "../../sys/status.ts";
import { syscall } from "../../sys/syscall.ts";

export const SECTOR_SIZE = 512;
const BLKGETSIZE64 = 0x80081272;

export interface Extent {
  readonly offset: number;
  readonly size: number;
}

export interface Disk {
  readonly size: number;
  /** What lies past the end reads as zeros. */
  readonly read: (offset: number, length: number) => Buffer;
}

export function partOf(disk: Disk, { offset: start, size }: Extent): Disk {
  const read = (offset: number, length: number): Buffer => {
    const present = Math.min(length, size - offset);
    return Buffer.concat([present > 0 ? disk.read(start + offset, present) : Buffer.alloc(0)], length);
  };
  return { size, read };
}

function sizeOf(fd: number): number {
  const status = descriptorStatus(fd);
  if (status.type !== "block") return status.size;
  const size = words(0);
  syscall("ioctl", fd, BLKGETSIZE64, size);
  return Number(size.readBigUInt64LE());
}

export function diskAt(fd: number): Disk {
  const size = sizeOf(fd);
  return partOf({ size, read: (offset, length) => readAt(fd, offset, length) }, { offset: 0, size });
}

/** Beyond 2^53 the result is rounded, and still larger than any disk. */
export function read64(bytes: Buffer, offset: number): number {
  return Number(bytes.readBigUInt64LE(offset));
}
