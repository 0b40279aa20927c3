// The attributes of netlink messages: a length, a type and a value, padded to four bytes.
import { encode, integers } from "../../sys/bytes.ts";

const HEADER_SIZE = 4;
const NLA_F_NESTED = 0x8000;
const NLA_TYPE_MASK = 0x3fff;

export function aligned(size: number): number {
  return (size + 3) & ~3;
}

export function attribute(type: number, ...parts: Uint8Array[]): Buffer {
  const value = Buffer.concat(parts);
  const bytes = Buffer.alloc(aligned(HEADER_SIZE + value.length));
  bytes.writeUInt16LE(HEADER_SIZE + value.length, 0);
  bytes.writeUInt16LE(type, 2);
  bytes.set(value, HEADER_SIZE);
  return bytes;
}

export function nested(type: number, ...attributes: Uint8Array[]): Buffer {
  return attribute(type | NLA_F_NESTED, ...attributes);
}

export function text(type: number, value: string): Buffer {
  return attribute(type, encode(`${value}\0`));
}

export function integer(type: number, value: number): Buffer {
  return attribute(type, integers(value));
}

/** Each type with its value. Stops at an attribute whose length does not fit. */
export function listAttributes(bytes: Buffer): [number, Buffer][] {
  const attributes: [number, Buffer][] = [];
  for (let at = 0; at + HEADER_SIZE <= bytes.length; ) {
    const length = bytes.readUInt16LE(at);
    if (length < HEADER_SIZE || at + length > bytes.length) break;
    attributes.push([bytes.readUInt16LE(at + 2) & NLA_TYPE_MASK, bytes.subarray(at + HEADER_SIZE, at + length)]);
    at += aligned(length);
  }
  return attributes;
}

export function parseAttributes(bytes: Buffer): Map<number, Buffer> {
  return new Map(listAttributes(bytes));
}
