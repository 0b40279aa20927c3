// Follows the headers of a tar stream on its way to tar, which does all the unpacking. It learns what tar does not
// tell: whether the stream is whole, which directories have an entry of their own, and who was to own a file.

import { decodeCString, decodeRange } from "../../../sys/bytes.ts";
import { MEBIBYTE } from "../../../sys/files.ts";
import { ArchiveProblem } from "./problem.ts";

export const BLOCK_SIZE = 512;
const LARGEST_EXTENSION = 16 * MEBIBYTE;

type Field = readonly [start: number, end: number];

const FIELD = {
  name: [0, 100],
  mode: [100, 108],
  uid: [108, 116],
  gid: [116, 124],
  size: [124, 136],
  checksum: [148, 156],
  type: [156, 157],
  target: [157, 257],
  magic: [257, 263],
  prefix: [345, 500],
} as const satisfies Record<string, Field>;
/** Where GNU's old sparse header, and each block that continues it, says that another follows. */
const IS_CONTINUED = { header: 482, block: 504 } as const;
const TYPE = { hardLink: "1", symlink: "2", sparse: "S", global: "g" } as const;
/** The pax record that each of GNU's extensions stands for. */
const LONG_NAMES: Readonly<Record<string, string>> = { L: "path", K: "linkpath" };
const EXTENSION_TYPES = "xXgLK";
const DIRECTORY_TYPES = "5D";
const FILE_TYPES = "\u000007";
/** Links, devices, directories and FIFOs. */
const EMPTY_TYPES = "123456";
const BASE_256 = 0x80;
const SPACE = 0x20;

export interface ArchiveEntry {
  /** As the archive spells it. */
  readonly name: string;
  /** The content of a "file" follows its header in one piece, which that of a sparse file does not. */
  readonly type: "file" | "directory" | "hard link" | "symlink" | "other";
  /** Of the content that follows the header. */
  readonly size: number;
  /** Of a link. */
  readonly target: string;
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
  /** Its pax records. */
  readonly records: ReadonlyMap<string, string>;
}

/** A stretch of the stream. Only the first two kinds are kept in memory. */
interface Part {
  readonly kind: "header" | "extension" | "content" | "padding";
  readonly size: number;
}

function textIn(header: Buffer, [start, end]: Field): string {
  return decodeCString(header.subarray(start, end));
}

function numberIn(header: Buffer, [start, end]: Field): number {
  if (header.readUInt8(start) < BASE_256) return Number.parseInt(header.toString("latin1", start, end), 8) || 0;
  return header
    .subarray(start + 1, end)
    .reduce((value, byte) => value * 256 + byte, header.readUInt8(start) - BASE_256);
}

/** The checksum counts its own field as spaces. Some old programs took the bytes as signed. */
export function isTarHeader(block: Buffer): boolean {
  if (block.length < BLOCK_SIZE) return false;
  const [start, end] = FIELD.checksum;
  let sum = 0;
  let highBytes = 0;
  for (let at = 0; at < BLOCK_SIZE; at++) {
    const byte = at >= start && at < end ? SPACE : (block[at] ?? 0);
    sum += byte;
    highBytes += byte >> 7;
  }
  const stated = numberIn(block, FIELD.checksum);
  return stated === sum || stated === sum - 256 * highBytes;
}

/** Each record is "LENGTH KEY=VALUE\n", where LENGTH counts all of it. */
function readRecords(bytes: Buffer, into: Map<string, string>): void {
  for (let at = 0; at < bytes.length && bytes[at] !== 0; ) {
    const [space, equals] = [bytes.indexOf(" ", at), bytes.indexOf("=", at)];
    const end = at + Number(bytes.toString("latin1", at, space));
    if (!(at < space && space < equals && equals < end && end <= bytes.length))
      throw new ArchiveProblem("damaged", "an extended header in it is damaged");
    into.set(decodeRange(bytes, space + 1, equals), decodeRange(bytes, equals + 1, end - 1));
    at = end;
  }
}

function nameIn(header: Buffer): string {
  const prefix = header.toString("latin1", ...FIELD.magic) === "ustar\0" ? textIn(header, FIELD.prefix) : "";
  return (prefix && `${prefix}/`) + textIn(header, FIELD.name);
}

function kindOf(type: string, name: string, records: ReadonlyMap<string, string>): ArchiveEntry["type"] {
  if (DIRECTORY_TYPES.includes(type) || (FILE_TYPES.includes(type) && name.endsWith("/"))) return "directory";
  if (type === TYPE.hardLink) return "hard link";
  if (type === TYPE.symlink) return "symlink";
  const isSparse = records.has("GNU.sparse.size") || records.has("GNU.sparse.realsize");
  return FILE_TYPES.includes(type) && !isSparse ? "file" : "other";
}

function describeEntry(header: Buffer, type: string, records: ReadonlyMap<string, string>): ArchiveEntry {
  const name = records.get("GNU.sparse.name") ?? records.get("path") ?? nameIn(header);
  return {
    name,
    type: kindOf(type, name, records),
    size: EMPTY_TYPES.includes(type) ? 0 : Number(records.get("size") ?? numberIn(header, FIELD.size)),
    target: records.get("linkpath") ?? textIn(header, FIELD.target),
    mode: numberIn(header, FIELD.mode),
    uid: Number(records.get("uid") ?? numberIn(header, FIELD.uid)),
    gid: Number(records.get("gid") ?? numberIn(header, FIELD.gid)),
    records,
  };
}

function paddingAfter(size: number): Part {
  if (!Number.isSafeInteger(size) || size < 0) throw new ArchiveProblem("damaged", "an entry has an impossible size");
  return { kind: "padding", size: (BLOCK_SIZE - (size % BLOCK_SIZE)) % BLOCK_SIZE };
}

function notAHeader(isFirst: boolean): ArchiveProblem {
  if (!isFirst) return new ArchiveProblem("damaged", "the header of one of its entries is damaged");
  const remedy = 'Give a tarball, an OCI image or what "docker save" writes. A disk image runs with "vessel spawn -i"';
  return new ArchiveProblem("unsupported", "it is not a tar archive", remedy);
}

/** Asks for each part of the stream in turn, and returns at the block of zeros that ends it. */
function* partsOfStream(onEntry: (entry: ArchiveEntry) => void): Generator<Part, void, Buffer> {
  const globals = new Map<string, string>();
  let records = new Map<string, string>();
  for (let isFirst = true; ; isFirst = false) {
    const header = yield { kind: "header", size: BLOCK_SIZE };
    if (header.every((byte) => byte === 0)) return;
    if (!isTarHeader(header)) throw notAHeader(isFirst);
    const type = header.toString("latin1", ...FIELD.type);
    if (EXTENSION_TYPES.includes(type)) {
      const size = numberIn(header, FIELD.size);
      if (size > LARGEST_EXTENSION) throw new ArchiveProblem("unsupported", "an extended header in it is too large");
      const bytes = yield { kind: "extension", size };
      const key = LONG_NAMES[type];
      if (key) records.set(key, records.get(key) ?? decodeCString(bytes));
      else readRecords(bytes, type === TYPE.global ? globals : records);
      yield paddingAfter(size);
      continue;
    }
    const entry = describeEntry(header, type, globals.size > 0 ? new Map([...globals, ...records]) : records);
    const padding = paddingAfter(entry.size);
    onEntry(entry);
    for (let isContinued = type === TYPE.sparse && header[IS_CONTINUED.header]; isContinued; )
      isContinued = (yield { kind: "extension", size: BLOCK_SIZE })[IS_CONTINUED.block];
    records = new Map();
    yield { kind: "content", size: entry.size };
    yield padding;
  }
}

export class HeaderScanner {
  readonly #parts: Generator<Part, void, Buffer>;
  /** There is none after the end of the archive. */
  #part: Part | undefined;
  #received = 0;
  #pieces: Buffer[] = [];
  #total = 0;

  constructor(onEntry: (entry: ArchiveEntry) => void) {
    this.#parts = partsOfStream(onEntry);
    this.#advance();
  }

  /** Whether the mark at the end of the archive has come. */
  get hasEnded(): boolean {
    return this.#part === undefined;
  }

  push(bytes: Buffer): void {
    this.#total += bytes.length;
    for (let at = 0; this.#part && (at < bytes.length || this.#received === this.#part.size); ) {
      const { kind, size } = this.#part;
      const end = Math.min(at + size - this.#received, bytes.length);
      this.#received += end - at;
      const isComplete = this.#received === size;
      if (kind === "header" || kind === "extension")
        this.#pieces.push(isComplete ? bytes.subarray(at, end) : Buffer.from(bytes.subarray(at, end)));
      at = end;
      if (isComplete) this.#advance();
    }
  }

  /** For a reader that can seek: passes over what is left of an entry, and returns how many bytes that is. */
  skipContent(): number {
    let skipped = 0;
    for (; this.#part?.kind === "content" || this.#part?.kind === "padding"; this.#advance())
      skipped += this.#part.size - this.#received;
    return skipped;
  }

  /** The zeros that complete a stream which stops after a whole entry, as umoci's do. Any other is truncated. */
  missingEnd(): Buffer {
    if (!this.#part) return Buffer.of();
    const { kind, size } = this.#part;
    if (kind === "padding") return Buffer.alloc(size - this.#received + 2 * BLOCK_SIZE);
    if (kind === "header" && this.#received === 0) return Buffer.alloc(2 * BLOCK_SIZE);
    throw this.truncation();
  }

  /** What is wrong with a stream that stops here. */
  truncation(): ArchiveProblem {
    if (this.#total === 0) return new ArchiveProblem("damaged", "it is empty");
    return this.#total < BLOCK_SIZE ? notAHeader(true) : new ArchiveProblem("damaged", "it is truncated");
  }

  #advance(): void {
    const [only, another] = this.#pieces;
    const next = this.#parts.next(only && !another ? only : Buffer.concat(this.#pieces));
    this.#part = next.done ? undefined : next.value;
    this.#received = 0;
    this.#pieces = [];
  }
}
