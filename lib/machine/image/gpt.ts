// The GUID partition table, chapter 5 of the UEFI specification.
import { crc32 } from "../../sys/crc32.ts";
import { type Disk, type Extent, read64 } from "./disk.ts";
import { ImageProblem, truncation } from "./errors.ts";

const SIGNATURE = "EFI PART";
const SECTOR_SIZES = [512, 1024, 2048, 4096];
/** Real tables have 128 entries of 128 bytes. */
const LARGEST_TABLE = 1 << 20;
const UNUSED_TYPE = "00000000-0000-0000-0000-000000000000";

const HEADER = {
  length: 12,
  checksum: 16,
  firstUsable: 40,
  lastUsable: 48,
  tableStart: 72,
  entryCount: 80,
  entrySize: 84,
  tableChecksum: 88,
  size: 92,
} as const;
const ENTRY = { type: 0, uuid: 16, first: 32, last: 40, attributes: 48, label: 56, size: 128 } as const;

export interface GptPartition extends Extent {
  /** Counted from 1, as other tools do. */
  readonly number: number;
  readonly type: string;
  readonly uuid: string;
  readonly attributes: bigint;
  readonly label: string;
}

function damaged(message: string): ImageProblem {
  return new ImageProblem("damaged", message, '"sgdisk --verify" examines the table, and gdisk can restore its backup');
}

/** The first three fields are little-endian. */
function readGuid(entry: Buffer, at: number): string {
  const field = (from: number, to: number): Buffer => Buffer.from(entry.subarray(at + from, at + to));
  const fields = [field(0, 4).reverse(), field(4, 6).reverse(), field(6, 8).reverse(), field(8, 10), field(10, 16)];
  return fields.map((bytes) => bytes.toString("hex")).join("-");
}

function readHeader(disk: Disk, sectorSize: number): Buffer {
  const header = disk.read(sectorSize, sectorSize);
  const length = header.readUInt32LE(HEADER.length);
  if (length < HEADER.size || length > sectorSize) throw damaged(`its GPT header claims a length of ${length} bytes`);
  const checksum = header.readUInt32LE(HEADER.checksum);
  header.writeUInt32LE(0, HEADER.checksum);
  if (crc32(header.subarray(0, length)) !== checksum) throw damaged("its GPT header does not match its checksum");
  return header;
}

function readEntries(disk: Disk, header: Buffer, sectorSize: number): Buffer[] {
  const count = header.readUInt32LE(HEADER.entryCount);
  const entrySize = header.readUInt32LE(HEADER.entrySize);
  if (entrySize < ENTRY.size) throw damaged(`its GPT claims entries of ${entrySize} bytes`);
  if (count * entrySize > LARGEST_TABLE) throw damaged(`its GPT claims more than ${LARGEST_TABLE} bytes of entries`);
  const table = disk.read(read64(header, HEADER.tableStart) * sectorSize, count * entrySize);
  if (crc32(table) !== header.readUInt32LE(HEADER.tableChecksum)) {
    throw damaged("its GPT entries do not match their checksum");
  }
  return Array.from({ length: count }, (_, index) => table.subarray(index * entrySize, (index + 1) * entrySize));
}

function parseEntry(entry: Buffer, number: number, sectorSize: number): GptPartition {
  const first = read64(entry, ENTRY.first);
  return {
    number,
    offset: first * sectorSize,
    size: (read64(entry, ENTRY.last) - first + 1) * sectorSize,
    type: readGuid(entry, ENTRY.type),
    uuid: readGuid(entry, ENTRY.uuid),
    attributes: entry.readBigUInt64LE(ENTRY.attributes),
    label: entry.toString("utf16le", ENTRY.label, ENTRY.size).split("\0", 1).join(""),
  };
}

/** Gives `undefined` for a disk without a GPT header. */
export function readGpt(disk: Disk): GptPartition[] | undefined {
  const sectorSize = SECTOR_SIZES.find((size) => disk.read(size, SIGNATURE.length).toString("latin1") === SIGNATURE);
  if (sectorSize === undefined) return undefined;
  if (disk.size < 2 * sectorSize) throw truncation("its GPT header", 2 * sectorSize, disk.size);
  const header = readHeader(disk, sectorSize);
  const start = read64(header, HEADER.firstUsable) * sectorSize;
  const end = (read64(header, HEADER.lastUsable) + 1) * sectorSize;
  if (end > disk.size) throw truncation("the disk that its GPT describes", end, disk.size);

  const partitions = readEntries(disk, header, sectorSize)
    .map((entry, index) => parseEntry(entry, index + 1, sectorSize))
    .filter(({ type }) => type !== UNUSED_TYPE);
  for (const { number, offset, size } of partitions) {
    if (size <= 0) throw damaged(`its partition ${number} ends before it starts`);
    if (offset < start || offset + size > end) throw damaged(`its partition ${number} is outside the usable area`);
  }
  return partitions;
}
