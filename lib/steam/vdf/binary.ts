// Valve's binary KeyValues. As in the text format, each entry remembers where it stands.
import { asBuffer, decodeRange } from "../../sys/bytes.ts";

export const TYPE = { block: 0x00, text: 0x01, integer: 0x02, end: 0x08, otherEnd: 0x0b } as const;
/** The sizes of floats, pointers, colours and 64-bit numbers, which nothing here needs to read. */
const SKIPPED_SIZES: Readonly<Record<number, number>> = { 3: 4, 4: 4, 6: 4, 7: 8, 10: 8 };
const WORD = 4;
export const DEEPEST_NESTING = 100;
const MOST_ENTRIES = 1_000_000;

export interface BinaryEntry {
  readonly type: number;
  /** In lower case, as Steam ignores the case of keys. */
  readonly key: string;
  /** A text, or an integer as unsigned digits. */
  readonly value: string | undefined;
  /** Empty for anything but a block. */
  readonly entries: readonly BinaryEntry[];
  readonly start: number;
  readonly valueStart: number;
  /** Just after the byte that ends a text or a block. */
  readonly end: number;
}

/** For files whose keys are numbers in a table of strings. */
export type KeyTable = (index: number) => string | undefined;

export class BinaryVdfError extends Error {}

const NO_ENTRIES: readonly BinaryEntry[] = [];

class Parser {
  readonly #bytes: Buffer;
  readonly #keys: KeyTable | undefined;
  #at = 0;
  #count = 0;

  constructor(bytes: Buffer, keys: KeyTable | undefined) {
    this.#bytes = bytes;
    this.#keys = keys;
  }

  root(): BinaryEntry {
    const entries = this.#entries(0);
    return { type: TYPE.block, key: "", value: undefined, entries, start: 0, valueStart: 0, end: this.#at };
  }

  #entries(depth: number): BinaryEntry[] {
    if (depth > DEEPEST_NESTING) this.#fail(`blocks are nested more than ${DEEPEST_NESTING} deep`);
    const entries: BinaryEntry[] = [];
    for (;;) {
      const start = this.#take(1);
      const type = this.#bytes.readUInt8(start);
      if (type === TYPE.end || type === TYPE.otherEnd) return entries;
      if (++this.#count > MOST_ENTRIES) this.#fail(`it has more than ${MOST_ENTRIES} entries`);
      const key = this.#key().toLowerCase();
      const valueStart = this.#at;
      const inner = type === TYPE.block ? this.#entries(depth + 1) : NO_ENTRIES;
      const value = type === TYPE.block ? undefined : this.#value(type);
      entries.push({ type, key, value, entries: inner, start, valueStart, end: this.#at });
    }
  }

  #key(): string {
    if (!this.#keys) return this.#text();
    return this.#keys(this.#integer()) ?? this.#fail("a key is not in the table");
  }

  #value(type: number): string | undefined {
    if (type === TYPE.text) return this.#text();
    if (type === TYPE.integer) return String(this.#integer());
    this.#take(SKIPPED_SIZES[type] ?? this.#fail(`an entry has the unknown type ${type}`));
    return undefined;
  }

  #integer(): number {
    return this.#bytes.readUInt32LE(this.#take(WORD));
  }

  #text(): string {
    const end = this.#bytes.indexOf(0, this.#at);
    if (end < 0) this.#fail("it is truncated");
    return decodeRange(this.#bytes, this.#take(end + 1 - this.#at), end);
  }

  /** Returns where the bytes start. */
  #take(size: number): number {
    if (this.#at + size > this.#bytes.length) this.#fail("it is truncated");
    this.#at += size;
    return this.#at - size;
  }

  #fail(problem: string): never {
    throw new BinaryVdfError(`${problem} at byte ${this.#at}`);
  }
}

/** Returns the top level as a block without a key. Bytes after its end are not looked at. */
export function parseBinaryVdf(bytes: Uint8Array, keys?: KeyTable): BinaryEntry {
  return new Parser(asBuffer(bytes), keys).root();
}

/** `path` is keys in lower case, with slashes between them. */
export function entryAt(parent: BinaryEntry | undefined, path: string): BinaryEntry | undefined {
  let found = parent;
  for (const key of path.split("/")) found = found?.entries.find((entry) => entry.key === key);
  return found;
}

export function textAt(parent: BinaryEntry | undefined, path: string): string | undefined {
  return entryAt(parent, path)?.value;
}

/** A list is a block whose keys are numbers, which may have gaps. */
export function listAt(parent: BinaryEntry | undefined, path: string): readonly BinaryEntry[] {
  return entryAt(parent, path)?.entries ?? NO_ENTRIES;
}
