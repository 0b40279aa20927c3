// Lays values out in the D-Bus wire format, little-endian.
import { quote } from "../cli/quote.ts";
import { busError, malformed } from "./errors.ts";
import { alignmentOf, alignUp, elementOf, parseSignature, parseSingleType, type Type } from "./signature.ts";
import { asBigInt, asBoolean, asBytes, asList, asNumber, asString, asVariant, type Value } from "./values.ts";

const FIRST_CAPACITY = 512;

export class Writer {
  #bytes = Buffer.alloc(FIRST_CAPACITY);
  #size = 0;

  get written(): Buffer {
    return this.#bytes.subarray(0, this.#size);
  }

  align(alignment: number): void {
    this.#reserve(alignUp(this.#size, alignment) - this.#size);
  }

  write(signature: string, values: readonly Value[]): void {
    this.#fields(parseSignature(signature), values);
  }

  /** Returns the offset of `size` zero bytes. It may replace the buffer. */
  #reserve(size: number): number {
    const at = this.#size;
    this.#size += size;
    if (this.#size > this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes], 2 * this.#size);
    return at;
  }

  #append(bytes: Uint8Array): void {
    const at = this.#reserve(bytes.length);
    this.#bytes.set(bytes, at);
  }

  #fields(types: readonly Type[], values: readonly Value[]): void {
    if (values.length !== types.length) throw malformed("the values do not match the signature");
    for (const [index, type] of types.entries()) this.#value(type, values[index]);
  }

  #value(type: Type, value: Value | undefined): void {
    const { code } = type;
    this.align(alignmentOf(code));
    if (code === "a") this.#array(elementOf(type), value);
    else if (code === "(" || code === "{") this.#fields(type.members, asList(value));
    else if (code === "v") this.#variant(value);
    else if (code === "s" || code === "o") this.#string("u", asString(value));
    else if (code === "g") this.#string("y", asString(value));
    else this.#number(code, code === "b" ? Number(asBoolean(value)) : value);
  }

  #number(code: string, value: Value | undefined): void {
    const size = alignmentOf(code);
    const at = this.#reserve(size);
    if (code === "d") this.#bytes.writeDoubleLE(asNumber(value), at);
    else if (code === "x") this.#bytes.writeBigInt64LE(asBigInt(value), at);
    else if (code === "t") this.#bytes.writeBigUInt64LE(asBigInt(value), at);
    else if (code === "n" || code === "i") this.#bytes.writeIntLE(asNumber(value), at, size);
    else this.#bytes.writeUIntLE(asNumber(value), at, size);
  }

  #string(lengthCode: string, text: string): void {
    if (!text.isWellFormed() || text.includes("\0"))
      throw busError("InvalidArgs", `D-Bus carries only UTF-8 text, which ${quote(text)} is not`);
    const bytes = Buffer.from(`${text}\0`);
    this.#number(lengthCode, bytes.length - 1);
    this.#append(bytes);
  }

  #variant(variant: Value | undefined): void {
    const { signature, value } = asVariant(variant);
    this.#string("y", signature);
    this.#value(parseSingleType(signature), value);
  }

  #array(element: Type, value: Value | undefined): void {
    const lengthAt = this.#reserve(alignmentOf("u"));
    this.align(alignmentOf(element.code));
    const start = this.#size;
    if (element.code === "y") this.#append(asBytes(value));
    else for (const item of asList(value)) this.#value(element, item);
    this.#bytes.writeUInt32LE(this.#size - start, lengthAt);
  }
}
