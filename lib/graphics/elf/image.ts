// An ELF file as the dynamic loader sees it: through its program headers, for sections may be stripped.
// Drivers run to 100 MB, so only the pages that are asked for are read. See elf(5).
import { decodeCString } from "../../sys/bytes.ts";
import { closing, O_NONBLOCK, O_RDONLY, open, readAt, readInto } from "../../sys/descriptors.ts";
import { isSystemError } from "../../sys/errno.ts";
import { MEBIBYTE, PATH_MAX } from "../../sys/files.ts";
import type { Abi } from "../abi.ts";
import { FileWindow, type OpenFile } from "./file-window.ts";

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
/** "\x7fELF", as a little-endian number. */
const MAGIC = 0x464c457f;
const CLASS_64 = 2;
const LITTLE_ENDIAN = 1;
const ET_DYN = 3;
const PT_LOAD = 1;
const PT_DYNAMIC = 2;
const IDENTITY = { class: 4, order: 5, type: 16, machine: 18 } as const;
const HEADER_SIZE = 64;
const LARGEST_TABLE = 64 * MEBIBYTE;
const MOST_DYNAMIC_ENTRIES = 4096;
const LONGEST_STRING = 16 * PATH_MAX;

/** Offsets in the file header and in a program header. */
const LAYOUTS = {
  32: { table: 28, count: 44, entrySize: 32, offset: 4, address: 8, size: 16 },
  64: { table: 32, count: 56, entrySize: 56, offset: 8, address: 16, size: 32 },
} as const;

interface TableType<Table> {
  new (count: number): Table;
  readonly BYTES_PER_ELEMENT: number;
}

interface Segment {
  readonly type: number;
  readonly offset: number;
  readonly address: number;
  readonly size: number;
}

/** Tables and the names in them lie far apart, and are read in turns. All images share these. */
const tables = new FileWindow();
const names = new FileWindow();

function truncated(): never {
  throw new ElfError("it is truncated");
}

export class ElfImage {
  readonly bits: 32 | 64;
  /** 0 for a big-endian file, of which nothing more is read. */
  readonly machine: number;
  readonly #file: OpenFile;
  readonly #segments: Segment[] = [];
  /** Each tag, followed by its value. */
  readonly #dynamic: number[] = [];
  readonly #isSharedObject: boolean;

  constructor(fd: number) {
    this.#file = { fd };
    if (!tables.onto(this.#file).has(0, HEADER_SIZE) || this.#integerAt(0, 4) !== MAGIC)
      throw new ElfError("it is not an ELF file");
    this.bits = this.#integerAt(IDENTITY.class, 1) === CLASS_64 ? 64 : 32;
    this.machine = this.#integerAt(IDENTITY.order, 1) === LITTLE_ENDIAN ? this.#integerAt(IDENTITY.machine, 2) : 0;
    this.#isSharedObject = this.#integerAt(IDENTITY.type, 2) === ET_DYN;
    if (this.machine === 0) return;
    this.#readSegments();
    this.#readDynamicEntries();
  }

  get isLibrary(): boolean {
    return this.#isSharedObject && this.#dynamic.length > 0;
  }

  isOf(abi: Abi): boolean {
    return this.bits === abi.bits && this.machine === abi.machine;
  }

  /** The values of the dynamic entries with this tag. */
  values(tag: number): readonly number[] {
    return this.#dynamic.filter((_, at) => at % 2 === 1 && this.#dynamic[at - 1] === tag);
  }

  value(tag: number): number | undefined {
    for (let at = this.#dynamic.length - 2; at >= 0; at -= 2)
      if (this.#dynamic[at] === tag) return this.#dynamic[at + 1];
    return undefined;
  }

  /** The number of `size` bytes at an address in the loaded library. */
  integer(address: number, size: 2 | 4): number {
    return this.#integerAt(this.#offsetOf(address), size);
  }

  /** Fills a new array of `count` items, from an address in the loaded library. */
  table<Table extends Uint8Array | Int32Array>(type: TableType<Table>, address: number, count: number): Table {
    const offset = this.#offsetOf(address);
    if (count * type.BYTES_PER_ELEMENT > LARGEST_TABLE)
      throw new ElfError(`it has a table of more than ${LARGEST_TABLE / MEBIBYTE} MiB`);
    const table = new type(count);
    const isWhole =
      Number.isSafeInteger(offset) &&
      readInto(this.#file.fd, offset, new Uint8Array(table.buffer)) === table.byteLength;
    return isWhole ? table : truncated();
  }

  /** The string at `index` in the dynamic string table. */
  string(index: number): string {
    const offset = this.#offsetOf((this.value(DT.STRTAB) ?? 0) + index);
    const short = names.onto(this.#file).string(offset);
    if (short !== undefined) return short;
    const bytes = Number.isSafeInteger(offset) ? readAt(this.#file.fd, offset, LONGEST_STRING) : truncated();
    if (bytes.includes(0)) return decodeCString(bytes);
    throw new ElfError(`it has a name of more than ${LONGEST_STRING / 1024} KiB`);
  }

  #readSegments(): void {
    const layout = LAYOUTS[this.bits];
    const start = this.#word(layout.table);
    const end = start + this.#integerAt(layout.count, 2) * layout.entrySize;
    for (let at = start; at < end; at += layout.entrySize) {
      const type = this.#integerAt(at, 4);
      if (type !== PT_LOAD && type !== PT_DYNAMIC) continue;
      const [offset, address] = [this.#word(at + layout.offset), this.#word(at + layout.address)];
      this.#segments.push({ type, offset, address, size: this.#word(at + layout.size) });
    }
  }

  #readDynamicEntries(): void {
    const segment = this.#segments.find(({ type }) => type === PT_DYNAMIC);
    if (!segment) return;
    const wordSize = this.bits / 8;
    const count = Math.floor(segment.size / (2 * wordSize));
    for (let index = 0; index < count; index++) {
      if (index === MOST_DYNAMIC_ENTRIES)
        throw new ElfError(`it has more than ${MOST_DYNAMIC_ENTRIES} dynamic entries`);
      const at = segment.offset + index * 2 * wordSize;
      const tag = this.#word(at);
      if (tag === DT.NULL) return;
      if (KNOWN_TAGS.has(tag)) this.#dynamic.push(tag, this.#word(at + wordSize));
    }
  }

  #integerAt(offset: number, size: 1 | 2 | 4): number {
    return tables.onto(this.#file).integer(offset, size) ?? truncated();
  }

  #word(offset: number): number {
    return this.#integerAt(offset, 4) + (this.bits === 64 ? this.#integerAt(offset + 4, 4) * 2 ** 32 : 0);
  }

  #offsetOf(wanted: number): number {
    for (const { type, address, size, offset } of this.#segments) {
      if (type === PT_LOAD && wanted >= address && wanted < address + size) return offset + wanted - address;
    }
    throw new ElfError("it is damaged: a table is outside the file");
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
