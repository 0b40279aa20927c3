// The one door to the kernel.

import { SYSCALL, type SyscallName } from "./architecture.ts";
import { encode, MOST_BYTES_PER_UNIT } from "./bytes.ts";
import { errnoNumber, SystemError } from "./errno.ts";
import { libc } from "./ffi/current.ts";
import type { Word } from "./ffi/libc.ts";
import { isCallRefused } from "./path-check.ts";

/** A string is passed as a C string, and bytes as their address. */
export type Argument = Word | string | Uint8Array;

const INTERRUPTED = -errnoNumber("EINTR");
/**
 * A poll's timeout would start anew. An interrupted close has released the descriptor all the same, and another
 * thread may have its number by now.
 */
const NEVER_REPEATED: readonly SyscallName[] = ["ppoll", "close"];
const NOTHING = new Uint8Array(1);
const MOST_ARGUMENTS = 6;
const SLOT_SIZE = 1024;
const slots = Buffer.allocUnsafeSlow(MOST_ARGUMENTS * SLOT_SIZE);
let slotsAddress: number | undefined;

/** Keeps from the garbage collector the buffers whose addresses the next or current call uses. */
const pinned: Uint8Array[] = [];

/** For pointers inside structures. The address is valid until the next system call has returned. */
export function addressOf(bytes: Uint8Array, offset = 0): Word {
  pinned.push(bytes);
  const address = libc.addressOf(bytes.length > 0 ? bytes : NOTHING);
  return offset === 0 ? address : Number(address) + offset;
}

function refuseNul(text: string): void {
  // The kernel would stop at the NUL, and so act on another name than the caller gave.
  if (text.includes("\0")) throw new SystemError("string", errnoNumber("EINVAL"), text);
}

export function cString(text: string): Uint8Array {
  refuseNul(text);
  return encode(`${text}\0`);
}

/** A buffer for each path would cost more than most calls do, so each argument has a slot that is reused. */
function addressOfString(text: string, position: number): Word {
  if (text.length * MOST_BYTES_PER_UNIT >= SLOT_SIZE || !text.isWellFormed()) return addressOf(cString(text));
  refuseNul(text);
  const start = position * SLOT_SIZE;
  slots[start + slots.write(text, start)] = 0;
  slotsAddress ??= Number(libc.addressOf(slots));
  return slotsAddress + start;
}

function toWord(argument: Argument, position: number): Word {
  if (typeof argument === "string") return addressOfString(argument, position);
  return typeof argument === "object" ? addressOf(argument) : argument;
}

/**
 * Returns minus errno on failure: for calls that often fail, where an exception would cost time.
 * So would an array of the arguments, for each of a launch's thousands of calls.
 */
export function trySyscall(
  name: SyscallName,
  first: Argument = 0,
  second: Argument = 0,
  third: Argument = 0,
  fourth: Argument = 0,
  fifth: Argument = 0,
  sixth: Argument = 0,
): number {
  if (isCallRefused(name, second, third)) return -errnoNumber("ETIMEDOUT");
  const a = toWord(first, 0);
  const b = toWord(second, 1);
  const c = toWord(third, 2);
  const d = toWord(fourth, 3);
  const e = toWord(fifth, 4);
  const f = toWord(sixth, 5);
  let result: number;
  do result = libc.syscall(SYSCALL[name], a, b, c, d, e, f);
  while (result === INTERRUPTED && !NEVER_REPEATED.includes(name));
  while (pinned.length > 0) pinned.pop();
  return result;
}

/** Throws a `SystemError`, which names the first string argument as its path. */
export function syscall(name: SyscallName, ...args: Argument[]): number {
  const result = trySyscall(name, args[0], args[1], args[2], args[3], args[4], args[5]);
  if (result >= 0) return result;
  const path = args.find((argument) => typeof argument === "string");
  throw new SystemError(name, -result, path);
}
