// An ELF file as the dynamic loader sees it: through its program headers, for sections may be stripped.
// Drivers run to 100 MB, so only the pages that are asked for are read. See elf(5).
import { decodeCString } from "../../sys/bytes.ts";
import { closing, O_NONBLOCK, O_RDONLY, open, readAt } from "../../sys/descriptors.ts";
import { isSystemError } from "../../sys/errno.ts";
import { MEBIBYTE, PATH_MAX } from "../../sys/files.ts";
import type { Abi } from "../abi.ts";

/** The message is a clause that can follow "Cannot use X: ". */
export class ElfError extends Error {}

export const DT = {
  NULL: 0,
  NEEDED: 1,
  HASH: 4,
  STRTAB: 5,
  SYMTAB: 6,
  STRSZ: 10,
  SONAME: 14,
  RPATH: 15,
  RUNPATH: 29,
  GNU_HASH: 0x6ffffef5,
  VERSYM: 0x6ffffff0,
  VERDEF: 0x6ffffffc,
  VERNEED: 0x6ffffffe,
} as const;

const KNOWN_TAGS = new Set<number>(Object.values(DT));
const MAGIC = 0x7f454c46;
const CLASS_64 = 2;
const LITTLE_ENDIAN = 1;
const ET_DYN = 3;
const PT_LOAD = 1;
const PT_DYNAMIC = 2;
const IDENTITY = { class: 4, order: 5, type: 16, machine: 18 } as const;
const HEADER_SIZE = 64;
const SMALLEST_READ = 1024;
const LARGEST_TABLE = 64 * MEBIBYTE;
const MOST_DYNAMIC_ENTRIES = 4096;
const LONGEST_STRING = 16 * PATH_MAX;

/** Offsets in the file header and in a program header. */
const LAYOUTS = {
  32: { table: 28, count: 44, entrySize: 32, offset: 4, address: 8, size: 16 },
  64: { table: 32, count: 56, entrySize: 56, offset: 8, address: 16, size: 32 },
} as const;

interface Segment {
  readonly type: number;
  readonly offset: number;
  readonly address: number;
  readonly size: number;
}

/** The part of a file that was read last, which mostly holds what is asked for next. */
class FileWindow {
  readonly #fd: number;
  #start = 0;
  #bytes: Buffer | undefined;

  constructor(fd: number) {
    this.#fd = fd;
  }

  atMost(offset: number, size: number): Buffer {
    if (!Number.isSafeInteger(offset + size)) throw new ElfError("it is truncated");
    if (!this.#bytes || offset < this.#start || offset + size > this.#start + this.#bytes.length) {
      this.#bytes = readAt(this.#fd, offset, Math.max(size, SMALLEST_READ));
      this.#start = offset;
    }
    return this.#bytes.subarray(offset - this.#start, offset - this.#start + size);
  }
}

export class ElfImage {
  readonly bits: 32 | 64;
  /** 0 for a big-endian file, of which nothing more is read. */
  readonly machine: number;
  readonly #segments: Segment[] = [];
  readonly #dynamic = new Map<number, number[]>();
  readonly #isSharedObject: boolean;
  readonly #tables: FileWindow;
  /** Tables and the names in them lie far apart, and are read in turns. */
  readonly #names: FileWindow;

  constructor(fd: number) {
    this.#tables = new FileWindow(fd);
    this.#names = new FileWindow(fd);
    const header = this.#tables.atMost(0, HEADER_SIZE);
    if (header.length < HEADER_SIZE || header.readUInt32BE(0) !== MAGIC) throw new ElfError("it is not an ELF file");
    this.bits = header[IDENTITY.class] === CLASS_64 ? 64 : 32;
    this.machine = header[IDENTITY.order] === LITTLE_ENDIAN ? header.readUInt16LE(IDENTITY.machine) : 0;
    this.#isSharedObject = header.readUInt16LE(IDENTITY.type) === ET_DYN;
    if (this.machine === 0) return;
    this.#readSegments(header);
    this.#readDynamicEntries();
  }

  get isLibrary(): boolean {
    return this.#isSharedObject && this.#dynamic.size > 0;
  }

  isOf(abi: Abi): boolean {
    return this.bits === abi.bits && this.machine === abi.machine;
  }

  /** The values of the dynamic entries with this tag. */
  values(tag: number): readonly number[] {
    return this.#dynamic.get(tag) ?? [];
  }

  value(tag: number): number | undefined {
    return this.values(tag).at(-1);
  }

  /** Exactly `size` bytes from an address in the loaded library. */
  bytes(address: number, size: number): Buffer {
    return this.#exactly(this.#offsetOf(address), size);
  }

  /** The string at `index` in the dynamic string table. */
  string(index: number): string {
    const offset = this.#offsetOf((this.value(DT.STRTAB) ?? 0) + index);
    for (let size = 64; size <= LONGEST_STRING; size *= 4) {
      const bytes = this.#names.atMost(offset, size);
      if (bytes.includes(0)) return decodeCString(bytes);
    }
    throw new ElfError(`it has a name of more than ${LONGEST_STRING / 1024} KiB`);
  }

  #readSegments(header: Buffer): void {
    const layout = LAYOUTS[this.bits];
    const table = this.#exactly(this.#word(header, layout.table), header.readUInt16LE(layout.count) * layout.entrySize);
    for (let at = 0; at < table.length; at += layout.entrySize) {
      this.#segments.push({
        type: table.readUInt32LE(at),
        offset: this.#word(table, at + layout.offset),
        address: this.#word(table, at + layout.address),
        size: this.#word(table, at + layout.size),
      });
    }
  }

  #readDynamicEntries(): void {
    const segment = this.#segments.find(({ type }) => type === PT_DYNAMIC);
    if (!segment) return;
    const wordSize = this.bits / 8;
    const table = this.#exactly(segment.offset, Math.min(segment.size, MOST_DYNAMIC_ENTRIES * 2 * wordSize));
    for (let at = 0; at + 2 * wordSize <= table.length; at += 2 * wordSize) {
      const tag = this.#word(table, at);
      if (tag === DT.NULL) return;
      if (!KNOWN_TAGS.has(tag)) continue;
      const values = this.#dynamic.get(tag) ?? [];
      values.push(this.#word(table, at + wordSize));
      this.#dynamic.set(tag, values);
    }
    if (table.length < segment.size) throw new ElfError(`it has more than ${MOST_DYNAMIC_ENTRIES} dynamic entries`);
  }

  #word(bytes: Buffer, at: number): number {
    return bytes.readUInt32LE(at) + (this.bits === 64 ? bytes.readUInt32LE(at + 4) * 2 ** 32 : 0);
  }

  #offsetOf(wanted: number): number {
    for (const { type, address, size, offset } of this.#segments) {
      if (type === PT_LOAD && wanted >= address && wanted < address + size) return offset + wanted - address;
    }
    throw new ElfError("it is damaged: a table is outside the file");
  }

  #exactly(offset: number, size: number): Buffer {
    if (size > LARGEST_TABLE) throw new ElfError(`it has a table of more than ${LARGEST_TABLE / MEBIBYTE} MiB`);
    const bytes = this.#tables.atMost(offset, size);
    if (bytes.length < size) throw new ElfError("it is truncated");
    return bytes;
  }
}

/** Gives what `inspect` finds, or the reason why the file could not be read. */
export function inspectElf<T>(hostPath: string, inspect: (image: ElfImage) => T): T | ElfError {
  try {
    return closing(open(hostPath, O_RDONLY | O_NONBLOCK), (fd) => inspect(new ElfImage(fd)));
  } catch (error) {
    if (error instanceof ElfError) return error;
    if (isSystemError(error)) return new ElfError(error.message);
    throw error;
  }
}
