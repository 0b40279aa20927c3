// A whole message: its header, its body, and the descriptors that travel beside it.
import { asBuffer } from "../sys/bytes.ts";
import { MEBIBYTE } from "../sys/files.ts";
import { busError, malformed } from "./errors.ts";
import { Reader } from "./reader.ts";
import { alignUp } from "./signature.ts";
import { asList, asNumber, asString, asVariant, type Value, Variant } from "./values.ts";
import { Writer } from "./writer.ts";

/** The kernel takes at most 6 MiB of arguments and variables, and no other message comes close. */
export const LARGEST_MESSAGE = 16 * MEBIBYTE;
/** The specification's limit, up to which a bus passes messages on. */
export const LARGEST_ON_A_BUS = 128 * MEBIBYTE;
export const NO_REPLY_EXPECTED = 0x1;

/** In the order of their numbers. Later versions may add kinds, which are to be ignored. */
const KINDS = ["unknown", "call", "return", "error", "signal"] as const;

export interface Header {
  readonly flags?: number | undefined;
  readonly path?: string | undefined;
  readonly interface?: string | undefined;
  readonly member?: string | undefined;
  readonly errorName?: string | undefined;
  readonly replySerial?: number | undefined;
  readonly destination?: string | undefined;
  readonly sender?: string | undefined;
}

export interface Content {
  readonly signature: string;
  readonly body: readonly Value[];
  readonly descriptors: readonly number[];
}

export interface Outgoing extends Header, Partial<Content> {
  readonly kind: (typeof KINDS)[number];
}

export interface Message extends Header, Content {
  readonly kind: (typeof KINDS)[number];
  readonly serial: number;
}

const FIELD = {
  path: 1,
  interface: 2,
  member: 3,
  errorName: 4,
  replySerial: 5,
  destination: 6,
  sender: 7,
  signature: 8,
  descriptorCount: 9,
} as const;

const LITTLE_ENDIAN = 0x6c;
const BIG_ENDIAN = 0x42;
const PROTOCOL_VERSION = 1;
const HEADER_SIGNATURE = "yyyyuua(yv)";
const BODY_ALIGNMENT = 8;
/** Offsets in the part of the header that every message has. */
const FIXED = { order: 0, version: 3, bodySize: 4, fieldsSize: 12, size: 16 } as const;

function requireAllowedSize(size: number, limit = LARGEST_MESSAGE): void {
  if (size > limit) throw busError("InvalidArgs", `a D-Bus message of ${size} bytes is over the limit of ${limit}`);
}

function field(code: number, signature: string, value: string | number | undefined): Value[] {
  return value ? [[code, new Variant(signature, value)]] : [];
}

export function encodeMessage(message: Outgoing, serial: number): Uint8Array {
  const fields = [
    ...field(FIELD.path, "o", message.path),
    ...field(FIELD.interface, "s", message.interface),
    ...field(FIELD.member, "s", message.member),
    ...field(FIELD.errorName, "s", message.errorName),
    ...field(FIELD.replySerial, "u", message.replySerial),
    ...field(FIELD.destination, "s", message.destination),
    ...field(FIELD.signature, "g", message.signature),
    ...field(FIELD.descriptorCount, "u", message.descriptors?.length),
  ];
  const writer = new Writer();
  const kind = KINDS.indexOf(message.kind);
  writer.write(HEADER_SIGNATURE, [LITTLE_ENDIAN, kind, message.flags ?? 0, PROTOCOL_VERSION, 0, serial, fields]);
  writer.align(BODY_ALIGNMENT);
  const headerSize = writer.written.length;
  writer.write(message.signature ?? "", message.body ?? []);
  const bytes = writer.written;
  requireAllowedSize(bytes.length);
  bytes.writeUInt32LE(bytes.length - headerSize, FIXED.bodySize);
  return bytes;
}

/** The size of the message that `bytes` begins with, or `undefined` if it is too early to tell. */
export function messageSize(bytes: Uint8Array, limit?: number): number | undefined {
  const start = asBuffer(bytes);
  if (start.length < FIXED.size) return undefined;
  const order = start[FIXED.order];
  if (order !== LITTLE_ENDIAN && order !== BIG_ENDIAN) throw malformed("its byte order is unknown");
  if (start[FIXED.version] !== PROTOCOL_VERSION) throw malformed("its protocol version is unknown");
  const u32 = (at: number): number => (order === LITTLE_ENDIAN ? start.readUInt32LE(at) : start.readUInt32BE(at));
  const size = FIXED.size + alignUp(u32(FIXED.fieldsSize), BODY_ALIGNMENT) + u32(FIXED.bodySize);
  requireAllowedSize(size, limit);
  return size;
}

function headerFrom(fields: ReadonlyMap<number, Value>): Header {
  const text = (code: number): string | undefined => (fields.has(code) ? asString(fields.get(code)) : undefined);
  return {
    path: text(FIELD.path),
    interface: text(FIELD.interface),
    member: text(FIELD.member),
    errorName: text(FIELD.errorName),
    replySerial: asNumber(fields.get(FIELD.replySerial) ?? 0) || undefined,
    destination: text(FIELD.destination),
    sender: text(FIELD.sender),
  };
}

function hasRequiredFields({ kind, serial, path, member, replySerial, errorName }: Message): boolean {
  if (serial === 0 || (kind === "error" && !errorName)) return false;
  if (kind === "call" || kind === "signal") return !!path && !!member;
  return kind === "unknown" || replySerial !== undefined;
}

function readerOf(bytes: Uint8Array): Reader {
  return new Reader(bytes, bytes[FIXED.order] === LITTLE_ENDIAN);
}

function readHeader(reader: Reader, received: readonly number[]): Message {
  const [, kind, flags, , , serial, list] = reader.read(HEADER_SIGNATURE);
  const entries = asList(list).map(asList);
  const fields = new Map(entries.map((entry) => [asNumber(entry[0]), asVariant(entry[1]).value]));
  const signature = asString(fields.get(FIELD.signature) ?? "");
  const descriptorCount = asNumber(fields.get(FIELD.descriptorCount) ?? 0);
  if (descriptorCount > received.length) throw malformed("it names descriptors that did not arrive");
  reader.align(BODY_ALIGNMENT);
  const message: Message = {
    ...headerFrom(fields),
    kind: KINDS[asNumber(kind)] ?? "unknown",
    flags: asNumber(flags),
    serial: asNumber(serial),
    signature,
    body: [],
    descriptors: received.slice(0, descriptorCount),
  };
  if (!hasRequiredFields(message)) throw malformed("its header is incomplete");
  return message;
}

/** The message claims as many as its header says from the start of `received`, which is left unchanged. */
export function decodeMessage(bytes: Uint8Array, received: readonly number[]): Message {
  requireAllowedSize(bytes.length);
  const reader = readerOf(bytes);
  const header = readHeader(reader, received);
  const body = reader.read(header.signature);
  if (!reader.isAtEnd) throw malformed("its body is longer than its signature");
  return { ...header, body };
}

/** As `decodeMessage`, but the body stays unread and empty. */
export function decodeHeader(bytes: Uint8Array, received: readonly number[]): Message {
  return readHeader(readerOf(bytes), received);
}
