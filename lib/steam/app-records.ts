// The layout of appinfo.vdf: a header, a record for each app, and from version 29 a table of the records' keys.
import { readAt } from "../sys/descriptors.ts";
import { MEBIBYTE } from "../sys/files.ts";
import { descriptorStatus } from "../sys/status.ts";
import { syscall } from "../sys/syscall.ts";
import { sha1 } from "./sha1.ts";
import { type BinaryEntry, BinaryVdfError, entryAt, type KeyTable, parseBinaryVdf } from "./vdf/binary.ts";

interface Layout {
  readonly firstRecord: number;
  /** Offsets in a record. */
  readonly checksum?: number;
  readonly body: number;
  /** Where the header has the offset of the table. */
  readonly tableField?: number;
}

/** By magic number. */
const LAYOUTS: ReadonlyMap<number, Layout> = new Map([
  [0x07564427, { firstRecord: 8, body: 48 }],
  [0x07564428, { firstRecord: 8, checksum: 48, body: 68 }],
  [0x07564429, { firstRecord: 16, checksum: 48, body: 68, tableField: 8 }],
]);
const WORD = 4;
const LONGEST_HEADER = 16;
/** A record starts with its app id, and the size of what follows these two. */
const RECORD_START = 2 * WORD;
const LARGEST_FILE = 2048 * MEBIBYTE;
const LARGEST_RECORD = 16 * MEBIBYTE;
const LARGEST_TABLE = 64 * MEBIBYTE;
/** Small enough to stay in the processor's cache. */
const WINDOW = 128 * 1024;
/** After a record of this size, a system call for the next one's start costs less than copying all between. */
const WORTH_SKIPPING = 4096;

/** No checksum covers the table, so it counts only if its strings fill it exactly. */
function parseKeyTable(table: Buffer): KeyTable | undefined {
  const count = table.length < WORD ? undefined : table.readUInt32LE(0);
  if (count === undefined || count > table.length) return undefined;
  const starts = new Uint32Array(count + 1).fill(WORD, 0, 1);
  let found = 0;
  for (let at = WORD; at < table.length; at++) if (table[at] === 0) starts[++found] = at + 1;
  if (found !== count || starts[count] !== table.length) return undefined;
  const keys = new Map<number, string>();
  return (index) => {
    if (index < count && !keys.has(index)) {
      keys.set(index, table.toString("utf8", starts[index], (starts[index + 1] ?? 0) - 1));
    }
    return keys.get(index);
  };
}

export interface RecordSearch {
  /** The apps that certainly have no record, as the search reached the proper end of the file. */
  readonly absent: ReadonlySet<number>;
  /** What is below "appinfo", each read when it is asked for. */
  readonly blocks: ReadonlyMap<number, () => BinaryEntry | undefined>;
}

export class AppRecords {
  readonly #fd: number;
  readonly #layout: Layout;
  readonly #end: number;
  readonly #keys: KeyTable | undefined;

  private constructor(fd: number, layout: Layout, end: number, keys?: KeyTable) {
    this.#fd = fd;
    this.#layout = layout;
    this.#end = end;
    this.#keys = keys;
  }

  /** Gives `undefined` for anything but a regular file of a known version. */
  static open(fd: number): AppRecords | undefined {
    const { type, size } = descriptorStatus(fd);
    if (type !== "file" || size > LARGEST_FILE) return undefined;
    const header = readAt(fd, 0, LONGEST_HEADER);
    const layout = header.length === LONGEST_HEADER ? LAYOUTS.get(header.readUInt32LE(0)) : undefined;
    if (layout?.tableField === undefined) return layout && new AppRecords(fd, layout, size);
    const table = Number(header.readBigInt64LE(layout.tableField));
    if (table < layout.firstRecord || table > size || size - table > LARGEST_TABLE) return undefined;
    const keys = parseKeyTable(readAt(fd, table, size - table));
    return keys && new AppRecords(fd, layout, table, keys);
  }

  /** Steps from record to record without parsing any. */
  search(appIds: Iterable<number>): RecordSearch {
    const wanted = new Set(appIds);
    const blocks = new Map<number, () => BinaryEntry | undefined>();
    const window = new Uint8Array(WINDOW);
    const view = new DataView(window.buffer);
    let [windowStart, windowEnd, size] = [0, 0, 0];
    let at = this.#layout.firstRecord;
    for (; wanted.size > 0 && at < this.#end; at += size) {
      if (at + RECORD_START > windowEnd) {
        windowStart = at;
        windowEnd = at + syscall("pread64", this.#fd, window, size < WORTH_SKIPPING ? WINDOW : RECORD_START, at);
      }
      if (at + WORD > windowEnd) break;
      const appId = view.getUint32(at - windowStart, true);
      // Only the last word is the end mark: zeros elsewhere are space that Steam has yet to fill.
      if (appId === 0) return { blocks, absent: at + WORD === this.#end ? wanted : new Set() };
      size = RECORD_START + view.getUint32(at - windowStart + WORD, true);
      if (size <= this.#layout.body || at + size > this.#end) break;
      if (wanted.delete(appId)) blocks.set(appId, this.#read.bind(this, at, size));
    }
    return { blocks, absent: this.#keys && at === this.#end ? wanted : new Set() };
  }

  #read(offset: number, size: number): BinaryEntry | undefined {
    if (size > LARGEST_RECORD) return undefined;
    const { checksum, body: bodyStart } = this.#layout;
    const record = readAt(this.#fd, offset, size);
    const body = record.subarray(bodyStart);
    if (checksum !== undefined && !sha1(body).equals(record.subarray(checksum, bodyStart))) return undefined;
    try {
      const root = parseBinaryVdf(body, this.#keys);
      return root.end === body.length ? entryAt(root, "appinfo") : undefined;
    } catch (error) {
      if (error instanceof BinaryVdfError) return undefined;
      throw error;
    }
  }
}
