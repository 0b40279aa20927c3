// Paths, arguments and variables are bytes, but strings are what code wants to handle. As in Python,
// a byte that is not part of valid UTF-8 becomes the lone surrogate U+DC00 + byte, and back again.

const ESCAPE_BASE = 0xdc00;
const REPLACEMENT_CHARACTER = "\ufffd";
/** Of UTF-8, for each unit of a string's length. */
export const MOST_BYTES_PER_UNIT = 3;
const LAST_SINGLE_UNIT = 0xffff;
const LAST_CODE_POINT = 0x10ffff;
const SURROGATES = { first: 0xd800, last: 0xdfff } as const;
/** A smaller code has a shorter form, which is the only valid one. */
const LEAST_CODE_BY_LENGTH: Readonly<Record<number, number>> = { 2: 0x80, 3: 0x800, 4: 0x10000 };

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** The length of the valid UTF-8 sequence at `start`, or 0. */
function sequenceLength(bytes: Uint8Array, start: number): number {
  const lead = bytes[start] ?? 0;
  if (lead < 0x80) return 1;
  const length = Math.clz32(~(lead << 24));
  let code = lead & (0x7f >> length);
  for (let at = start + 1; at < start + length; at++) {
    const byte = bytes[at] ?? 0;
    if ((byte & 0xc0) !== 0x80) return 0;
    code = (code << 6) | (byte & 0x3f);
  }
  const isCharacter = code <= LAST_CODE_POINT && (code < SURROGATES.first || code > SURROGATES.last);
  return isCharacter && code >= (LEAST_CODE_BY_LENGTH[length] ?? Number.POSITIVE_INFINITY) ? length : 0;
}

export function decode(bytes: Uint8Array): string {
  const buffer = asBuffer(bytes);
  const plain = buffer.toString();
  if (!plain.includes(REPLACEMENT_CHARACTER)) return plain;

  // Joining strings would take some hundred bytes of memory for each stray byte.
  const units = Buffer.allocUnsafe(2 * buffer.length);
  let size = 0;
  for (let at = 0; at < buffer.length; at++) {
    const start = at;
    for (let length = 1; length > 0 && at < buffer.length; at += length) length = sequenceLength(buffer, at);
    if (at > start) size += units.write(buffer.toString("utf8", start, at), size, "utf16le");
    if (at < buffer.length) size = units.writeUInt16LE(ESCAPE_BASE + buffer.readUInt8(at), size);
  }
  return units.toString("utf16le", 0, size);
}

/** As `decode`, without the cost of a view for each of many short names. */
export function decodeRange(bytes: Buffer, start: number, end: number): string {
  const plain = bytes.toString("utf8", start, end);
  return plain.includes(REPLACEMENT_CHARACTER) ? decode(bytes.subarray(start, end)) : plain;
}

export function encode(text: string): Buffer {
  if (text.isWellFormed()) return Buffer.from(text);
  const bytes = Buffer.allocUnsafe(MOST_BYTES_PER_UNIT * text.length);
  let size = 0;
  let plainFrom = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.codePointAt(at) ?? 0;
    // The second half of a pair is no escape, whatever its value.
    if (code > LAST_SINGLE_UNIT) at++;
    if (code < ESCAPE_BASE + 0x80 || code > ESCAPE_BASE + 0xff) continue;
    if (at > plainFrom) size += bytes.write(text.slice(plainFrom, at), size);
    bytes[size++] = code - ESCAPE_BASE;
    plainFrom = at + 1;
  }
  return bytes.subarray(0, size + bytes.write(text.slice(plainFrom), size));
}

export function toBytes(content: string | Uint8Array): Uint8Array {
  return typeof content === "string" ? encode(content) : content;
}

/** Splits strings that each end in NUL. The last NUL may be missing. */
export function splitOnNul(bytes: Uint8Array): string[] {
  const items = decode(bytes).split("\0");
  if (items.at(-1) === "") items.pop();
  return items;
}

/** The C string that starts at `start`. */
export function decodeCString(bytes: Uint8Array, start = 0): string {
  let end = start;
  while (end < bytes.length && bytes[end] !== 0) end++;
  return decodeRange(asBuffer(bytes), start, end);
}

/** Lays out 64-bit words, which is what most kernel structures consist of. */
export function words(...values: (number | bigint)[]): Buffer {
  const bytes = Buffer.alloc(values.length * 8);
  for (const [index, value] of values.entries()) bytes.writeBigUInt64LE(BigInt.asUintN(64, BigInt(value)), index * 8);
  return bytes;
}

/** Lays out 32-bit integers. */
export function integers(...values: number[]): Buffer {
  return Buffer.from(Int32Array.from(values).buffer);
}
