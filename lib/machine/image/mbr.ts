// The partition table of a master boot record, with its chain of logical partitions.
import { type Disk, type Extent, SECTOR_SIZE } from "./disk.ts";
import { ImageProblem, truncation } from "./errors.ts";

const RECORD = { entries: 446, signature: 510 } as const;
const ENTRY = { status: 0, type: 4, first: 8, sectors: 12, size: 16 } as const;
const SIGNATURE = 0xaa55;
const BOOTABLE = 0x80;
const PRIMARY_COUNT = 4;
const EXTENDED_TYPES = [0x05, 0x0f, 0x85];
const MOST_LOGICAL_PARTITIONS = 256;
export const PROTECTIVE_TYPE = 0xee;

export interface MbrPartition extends Extent {
  readonly number: number;
  readonly type: number;
  readonly isBootable: boolean;
}

/** Gives `undefined` for a sector that is no table, such as the boot code of a file system. */
function readRecord(disk: Disk, at: number): MbrPartition[] | undefined {
  const record = disk.read(at, SECTOR_SIZE);
  const entries = Array.from({ length: PRIMARY_COUNT }, (_, index) =>
    record.subarray(RECORD.entries + index * ENTRY.size),
  );
  const hasValidStatus = (entry: Buffer): boolean => (entry.readUInt8(ENTRY.status) & ~BOOTABLE) === 0;
  if (record.readUInt16LE(RECORD.signature) !== SIGNATURE || !entries.every(hasValidStatus)) return undefined;
  const parse = (entry: Buffer, index: number): MbrPartition => ({
    number: index + 1,
    type: entry.readUInt8(ENTRY.type),
    isBootable: entry.readUInt8(ENTRY.status) === BOOTABLE,
    offset: entry.readUInt32LE(ENTRY.first) * SECTOR_SIZE,
    size: entry.readUInt32LE(ENTRY.sectors) * SECTOR_SIZE,
  });
  return entries.map(parse).filter(({ type, offset, size }) => type !== 0 && offset > 0 && size > 0);
}

const isExtended = ({ type }: MbrPartition): boolean => EXTENDED_TYPES.includes(type);

function readLogical(disk: Disk, extended: Extent): MbrPartition[] {
  const partitions: MbrPartition[] = [];
  let at = extended.offset;
  for (let count = 0; count < MOST_LOGICAL_PARTITIONS; count++) {
    const entries = readRecord(disk, at) ?? [];
    const data = entries.find((entry) => !isExtended(entry));
    if (data) partitions.push({ ...data, offset: at + data.offset, number: PRIMARY_COUNT + partitions.length + 1 });
    const next = entries.find(isExtended);
    if (!next) return partitions;
    at = extended.offset + next.offset;
  }
  throw new ImageProblem(
    "damaged",
    `its chain of logical partitions has no end after ${MOST_LOGICAL_PARTITIONS} links`,
  );
}

/** A disk without a table has no partitions. A GPT's protective entry is returned alone. */
export function readMbr(disk: Disk): MbrPartition[] {
  const primary = readRecord(disk, 0) ?? [];
  const protective = primary.find(({ type }) => type === PROTECTIVE_TYPE);
  if (protective) return [protective];
  const logical = primary.filter(isExtended).flatMap((extended) => readLogical(disk, extended));
  for (const { number, offset, size } of [...primary, ...logical]) {
    if (offset + size > disk.size) throw truncation(`its partition ${number}`, offset + size, disk.size);
  }
  return [...primary.filter((partition) => !isExtended(partition)), ...logical];
}
