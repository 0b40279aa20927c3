// The bytes that native/plan.c decodes. All integers are little-endian.
//
//   plan         u32 magic, i32 report descriptor, string error prefix, string warning prefix, list of instruction
//   instruction  string op, list of i64, list of string, bytes data,
//                u32 step, u32 severity, u32 status, string code, string action, list of cause
//   cause        u32 errno, u32 status, string text
//   list         u32 count, then the items
//   bytes        u32 size, the bytes, a NUL
//   string       bytes that hold no NUL
import { VesselError } from "../cli/errors.ts";
import { quote } from "../cli/quote.ts";
import { MOST_BYTES_PER_UNIT, toBytes } from "../sys/bytes.ts";

const MAGIC = 0x4c535356;
const SEVERITIES = ["error", "warning", "ignored"] as const;
const FIRST_CAPACITY = 1 << 16;

/** One op of the helper, with its operands as `instruction` in ops.ts lays them out. */
export interface Instruction {
  readonly op: string;
  readonly numbers: readonly (number | bigint)[];
  readonly strings: readonly string[];
  readonly data: string | Uint8Array;
}

export interface Wording {
  readonly step: number;
  readonly severity: (typeof SEVERITIES)[number];
  readonly status: number;
  readonly code: string;
  readonly action: string;
  readonly causes: readonly { readonly errno: number; readonly status: number; readonly text: string }[];
}

export interface Program {
  readonly reportFd: number;
  readonly errorPrefix: string;
  readonly warningPrefix: string;
  readonly instructions: readonly (readonly [Instruction, Wording])[];
}

function viewOf({ buffer, byteOffset, length }: Buffer): DataView {
  return new DataView(buffer, byteOffset, length);
}

class Writer {
  #buffer = Buffer.allocUnsafe(FIRST_CAPACITY);
  #view = viewOf(this.#buffer);
  #size = 0;

  get written(): Uint8Array {
    return this.#buffer.subarray(0, this.#size);
  }

  integer(value: number): void {
    this.#reserve(4);
    this.#view.setInt32(this.#size, value, true);
    this.#size += 4;
  }

  wideInteger(value: number | bigint): void {
    this.#reserve(8);
    this.#view.setBigInt64(this.#size, BigInt(value), true);
    this.#size += 8;
  }

  bytes(content: string | Uint8Array): void {
    this.#reserve(content.length * MOST_BYTES_PER_UNIT + 5);
    const start = this.#size + 4;
    const size = content.length === 0 ? 0 : this.#copy(content, start);
    this.integer(size);
    this.#view.setUint8(start + size, 0);
    this.#size = start + size + 1;
  }

  string(text: string): void {
    if (text.includes("\0"))
      throw new VesselError(`Cannot use ${quote(text)}: it contains a NUL byte`, { code: "NUL_BYTE" });
    this.bytes(text);
  }

  list<Item>(items: readonly Item[], write: (item: Item) => void): void {
    this.integer(items.length);
    for (const item of items) write(item);
  }

  #copy(content: string | Uint8Array, start: number): number {
    if (typeof content === "string" && content.isWellFormed()) return this.#buffer.write(content, start);
    const bytes = toBytes(content);
    this.#buffer.set(bytes, start);
    return bytes.length;
  }

  #reserve(size: number): void {
    if (this.#size + size <= this.#buffer.length) return;
    this.#buffer = Buffer.concat([this.written], 2 * (this.#size + size));
    this.#view = viewOf(this.#buffer);
  }
}

function writeInstruction(writer: Writer, instruction: Instruction, wording: Wording): void {
  writer.string(instruction.op);
  writer.list(instruction.numbers, (number) => writer.wideInteger(number));
  writer.list(instruction.strings, (text) => writer.string(text));
  writer.bytes(instruction.data);
  writer.integer(wording.step);
  writer.integer(SEVERITIES.indexOf(wording.severity));
  writer.integer(wording.status);
  writer.string(wording.code);
  writer.string(wording.action);
  writer.list(wording.causes, (cause) => {
    writer.integer(cause.errno);
    writer.integer(cause.status);
    writer.string(cause.text);
  });
}

export function encodeProgram(program: Program): Uint8Array {
  const writer = new Writer();
  writer.integer(MAGIC);
  writer.integer(program.reportFd);
  writer.string(program.errorPrefix);
  writer.string(program.warningPrefix);
  writer.list(program.instructions, ([instruction, wording]) => writeInstruction(writer, instruction, wording));
  return writer.written;
}
