// Reads the D-Bus wire format in either byte order, and trusts none of it.
import { decode } from "../sys/bytes.ts";
import { malformed } from "./errors.ts";
import { isObjectPath } from "./names.ts";
import {
  alignmentOf,
  alignUp,
  DEEPEST_NESTING,
  elementOf,
  parseSignature,
  parseSingleType,
  type Type,
} from "./signature.ts";
import { type Value, Variant } from "./values.ts";

/** Nested structures take no room on the wire, so the size of a message does not bound the memory for it. */
const MOST_VALUES = 1 << 20;

export class Reader {
  readonly #bytes: Uint8Array;
  readonly #view: DataView;
  readonly #isLittleEndian: boolean;
  #at = 0;
  #valueCount = 0;

  constructor(bytes: Uint8Array, isLittleEndian: boolean) {
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#isLittleEndian = isLittleEndian;
  }

  get isAtEnd(): boolean {
    return this.#at === this.#bytes.length;
  }

  align(alignment: number): void {
    for (let at = this.#take(alignUp(this.#at, alignment) - this.#at); at < this.#at; at++) {
      if (this.#bytes[at] !== 0) throw malformed("its padding is not zero");
    }
  }

  read(signature: string): Value[] {
    return parseSignature(signature).map((type) => this.#value(type, 0));
  }

  /** Returns the offset of the next `size` bytes. */
  #take(size: number): number {
    if (size > this.#bytes.length - this.#at) throw malformed("it ends in the middle of a value");
    this.#at += size;
    return this.#at - size;
  }

  #slice(size: number): Uint8Array {
    const start = this.#take(size);
    return this.#bytes.subarray(start, start + size);
  }

  #value(type: Type, depth: number): Value {
    if (depth > DEEPEST_NESTING) throw malformed(`it is nested more than ${DEEPEST_NESTING} levels deep`);
    if (++this.#valueCount > MOST_VALUES) throw malformed(`it holds more than ${MOST_VALUES} values`);
    this.align(alignmentOf(type.code));
    if (type.code === "a") return this.#array(elementOf(type), depth + 1);
    if (type.code === "v") return this.#variant(depth + 1);
    if (type.members.length > 0) return type.members.map((member) => this.#value(member, depth + 1));
    return this.#basic(type.code);
  }

  #basic(code: string): Value {
    if (code === "s") return this.#string("u");
    if (code === "o") return this.#objectPath();
    if (code === "g") return this.#signature();
    if (code === "b") return this.#boolean();
    if (code === "x") return this.#view.getBigInt64(this.#take(8), this.#isLittleEndian);
    if (code === "t") return this.#view.getBigUint64(this.#take(8), this.#isLittleEndian);
    return this.#number(code);
  }

  #number(code: string): number {
    const at = this.#take(alignmentOf(code));
    if (code === "y") return this.#view.getUint8(at);
    if (code === "n") return this.#view.getInt16(at, this.#isLittleEndian);
    if (code === "q") return this.#view.getUint16(at, this.#isLittleEndian);
    if (code === "i") return this.#view.getInt32(at, this.#isLittleEndian);
    if (code === "d") return this.#view.getFloat64(at, this.#isLittleEndian);
    return this.#view.getUint32(at, this.#isLittleEndian);
  }

  #boolean(): boolean {
    const value = this.#number("u");
    if (value > 1) throw malformed("a boolean is neither 0 nor 1");
    return value === 1;
  }

  #string(lengthCode: string): string {
    const text = decode(this.#slice(this.#number(lengthCode)));
    if (this.#number("y") !== 0 || text.includes("\0")) throw malformed("a string does not end at its NUL");
    if (!text.isWellFormed()) throw malformed("a string is not UTF-8");
    return text;
  }

  #objectPath(): string {
    const path = this.#string("u");
    if (!isObjectPath(path)) throw malformed("an object path is not valid");
    return path;
  }

  #signature(): string {
    const signature = this.#string("y");
    parseSignature(signature);
    return signature;
  }

  #variant(depth: number): Variant {
    const signature = this.#string("y");
    return new Variant(signature, this.#value(parseSingleType(signature), depth));
  }

  #array(element: Type, depth: number): Value {
    const size = this.#number("u");
    this.align(alignmentOf(element.code));
    if (element.code === "y") return this.#slice(size);
    const end = this.#at + size;
    const items: Value[] = [];
    while (this.#at < end) items.push(this.#value(element, depth));
    if (this.#at !== end) throw malformed("an array is longer than it says");
    return items;
  }
}
