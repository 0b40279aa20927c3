// Paths, arguments and variables are bytes, but strings are what code wants to handle. As in Python,
// a byte that is not part of valid UTF-8 becomes the lone surrogate U+DC00 + byte, and back again.

const ESCAPE_BASE = 0xdc00;
const REPLACEMENT_CHARACTER = "\ufffd";
const LONGEST_SEQUENCE = 4;
/** Of UTF-8, for each unit of a string's length. */
export const MOST_BYTES_PER_UNIT = 3;
const ESCAPED_BYTE = /([\udc80-\udcff])/u;

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** The length of the valid UTF-8 sequence at `start`, or 0. */
function sequenceLength(bytes: Buffer, start: number): number {
  const lead = bytes.readUInt8(start);
  if (lead < 0x80) return 1;
  const length = Math.min(Math.clz32(~(lead << 24)), LONGEST_SEQUENCE);
  const sequence = bytes.subarray(start, start + length);
  return Buffer.from(sequence.toString()).equals(sequence) ? length : 0;
}

export function decode(bytes: Uint8Array): string {
  const buffer = asBuffer(bytes);
  const plain = buffer.toString();
  if (!plain.includes(REPLACEMENT_CHARACTER)) return plain;

  let text = "";
  let validFrom = 0;
  for (let at = 0; at < buffer.length; ) {
    const length = sequenceLength(buffer, at);
    if (length === 0) {
      text += buffer.toString("utf8", validFrom, at) + String.fromCharCode(ESCAPE_BASE + buffer.readUInt8(at));
      validFrom = at + 1;
    }
    at += length || 1;
  }
  return text + buffer.toString("utf8", validFrom);
}

/** As `decode`, without the cost of a view for each of many short names. */
export function decodeRange(bytes: Buffer, start: number, end: number): string {
  const plain = bytes.toString("utf8", start, end);
  return plain.includes(REPLACEMENT_CHARACTER) ? decode(bytes.subarray(start, end)) : plain;
}

export function encode(text: string): Buffer {
  if (text.isWellFormed()) return Buffer.from(text);
  const parts = text.split(ESCAPED_BYTE);
  const isEscape = (index: number): boolean => index % 2 === 1;
  return Buffer.concat(
    parts.map((part, index) => (isEscape(index) ? Buffer.of(part.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(part))),
  );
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
