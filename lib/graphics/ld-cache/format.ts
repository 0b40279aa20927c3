// ld.so.cache. glibc has written three layouts: the old, the new, and until 2.32 the one after the other.
import { ARCHITECTURE } from "../../sys/architecture.ts";
import { decode, encode } from "../../sys/bytes.ts";
import { PATH_MAX } from "../../sys/files.ts";

export interface LdCacheEntry {
  readonly name: string;
  readonly path: string;
  /** Tells the ABI. */
  readonly flags: number;
  /** Not zero for a build that needs particular processor features. */
  readonly hardware: bigint;
}

interface Layout {
  readonly magic: string;
  readonly count: number;
  readonly headerSize: number;
  readonly entrySize: number;
}

const OLD: Layout = { magic: "ld.so-1.7.0", count: 12, headerSize: 16, entrySize: 12 };
const NEW: Layout = { magic: "glibc-ld.so.cache1.1", count: 20, headerSize: 48, entrySize: 24 };
const NEW_HEADER = { stringsSize: 24, byteOrder: 28, extensions: 32 } as const;
const ENTRY = { flags: 0, name: 4, path: 8, hardware: 16 } as const;
/** Marks an entry in a glibc-hwcaps directory. The low 32 bits then index a table of those directories' names. */
export const HWCAPS_EXTENSION = 1n << 62n;
const HWCAPS_INDEX = 0xffffffffn;
const EXTENSIONS = { magic: 0xeaa42174, hwcapsTag: 1, headerSize: 24 } as const;
const LITTLE_ENDIAN = 2;
const DIGIT_ZERO = 0x30;
const NOT_ASCII = /[\x80-\xff]/;

/** Where the entries of a table at `start` end, if there is such a table and the file holds all of it. */
function tableEnd(bytes: Buffer, start: number, layout: Layout): number | undefined {
  if (start + layout.headerSize > bytes.length) return undefined;
  if (bytes.toString("latin1", start, start + layout.magic.length) !== layout.magic) return undefined;
  const end = start + layout.headerSize + bytes.readUInt32LE(start + layout.count) * layout.entrySize;
  return end <= bytes.length ? end : undefined;
}

function stringAt(text: string, start: number): string | undefined {
  const end = text.indexOf("\0", start);
  if (end < 0 || end - start > PATH_MAX) return undefined;
  const found = text.slice(start, end);
  return NOT_ASCII.test(found) ? decode(Buffer.from(found, "latin1")) : found;
}

function readTable(bytes: Buffer, start: number, layout: Layout): LdCacheEntry[] | undefined {
  const end = tableEnd(bytes, start, layout);
  if (end === undefined) return undefined;
  const text = bytes.toString("latin1", layout === NEW ? start : end);
  const entries: LdCacheEntry[] = [];
  for (let at = start + layout.headerSize; at < end; at += layout.entrySize) {
    const name = stringAt(text, bytes.readUInt32LE(at + ENTRY.name));
    const path = stringAt(text, bytes.readUInt32LE(at + ENTRY.path));
    if (name === undefined || path === undefined) return undefined;
    const hardware = layout === NEW ? bytes.readBigUInt64LE(at + ENTRY.hardware) : 0n;
    entries.push({ name, path, flags: bytes.readInt32LE(at + ENTRY.flags), hardware });
  }
  return entries;
}

/** In the file's order. Gives `undefined` for a damaged file. */
export function parseLdCache(bytes: Buffer): LdCacheEntry[] | undefined {
  const oldEnd = tableEnd(bytes, 0, OLD);
  if (oldEnd === undefined) return readTable(bytes, 0, NEW);
  return readTable(bytes, Math.ceil(oldEnd / 8) * 8, NEW) ?? readTable(bytes, 0, OLD);
}

/**
 * Text whose plain order is the loader's order of names. That compares chars, whose sign depends on the processor, puts a
 * digit after any other character, and takes a run of digits as a number.
 */
function sortKey(name: string): string {
  const units: number[] = [];
  for (const byte of encode(`${name}\0`)) {
    const isDigit = byte >= DIGIT_ZERO && byte <= DIGIT_ZERO + 9;
    const isNegative = ARCHITECTURE.isCharSigned && byte >= 0x80;
    units.push(isNegative || isDigit ? byte : 0x100 + byte);
  }
  return String.fromCharCode(...units).replace(/\d+/g, (digits) => `\uffff${digits.padStart(20, "0")}`);
}

function hwcapsName({ hardware, path }: LdCacheEntry): string | undefined {
  return hardware !== 0n && hardware & HWCAPS_EXTENSION ? /\/glibc-hwcaps\/([^/]+)\/[^/]+$/.exec(path)?.[1] : undefined;
}

/** The one extension that we write, for the file offset `start`, followed by the names that it points to. */
function encodeHwcaps(names: readonly string[], start: number): Buffer {
  const tableAt = start + EXTENSIONS.headerSize;
  const words = [EXTENSIONS.magic, 1, EXTENSIONS.hwcapsTag, 0, tableAt, names.length * 4];
  const strings = names.map((name) => encode(`${name}\0`));
  let nameAt = tableAt + names.length * 4;
  for (const { length } of strings) {
    words.push(nameAt);
    nameAt += length;
  }
  return Buffer.concat([new Uint8Array(Uint32Array.from(words).buffer), ...strings]);
}

/** The loader searches by bisection, from the greatest name down, and takes the first entry that suits it. */
function inLoaderOrder(entries: readonly LdCacheEntry[]): LdCacheEntry[] {
  const keyed = entries.map((entry) => ({ entry, key: sortKey(entry.name) }));
  const rank = (entry: LdCacheEntry): number => entry.flags * 2 + (hwcapsName(entry) === undefined ? 0 : 1);
  keyed.sort((a, b) => (a.key === b.key ? rank(b.entry) - rank(a.entry) : a.key < b.key ? 1 : -1));
  return keyed.map(({ entry }) => entry);
}

/** In the new layout, which every glibc since 2.2 reads. Entries of one name and ABI keep their order. */
export function encodeLdCache(entries: readonly LdCacheEntry[]): Buffer {
  const sorted = inLoaderOrder(entries);
  const strings = encode(sorted.map(({ name, path }) => `${name}\0${path}\0`).join(""));
  const table = Buffer.alloc(NEW.headerSize + sorted.length * NEW.entrySize);
  table.write(NEW.magic, "latin1");
  table.writeUInt32LE(sorted.length, NEW.count);
  table.writeUInt32LE(strings.length, NEW_HEADER.stringsSize);
  table.writeUInt8(LITTLE_ENDIAN, NEW_HEADER.byteOrder);
  const hwcaps = [...new Set(sorted.flatMap((entry) => hwcapsName(entry) ?? []))].sort();
  let name = 0;
  for (const [index, entry] of sorted.entries()) {
    const at = NEW.headerSize + index * NEW.entrySize;
    const path = strings.indexOf(0, name) + 1;
    table.writeInt32LE(entry.flags, at + ENTRY.flags);
    table.writeUInt32LE(table.length + name, at + ENTRY.name);
    table.writeUInt32LE(table.length + path, at + ENTRY.path);
    const level = hwcapsName(entry);
    const hardware =
      level === undefined ? entry.hardware : (entry.hardware & ~HWCAPS_INDEX) | BigInt(hwcaps.indexOf(level));
    table.writeBigUInt64LE(hardware, at + ENTRY.hardware);
    name = strings.indexOf(0, path) + 1;
  }
  if (hwcaps.length === 0) return Buffer.concat([table, strings]);
  const padding = Buffer.alloc(-strings.length & 3);
  const extensionsAt = table.length + strings.length + padding.length;
  table.writeUInt32LE(extensionsAt, NEW_HEADER.extensions);
  return Buffer.concat([table, strings, padding, encodeHwcaps(hwcaps, extensionsAt)]);
}
