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
export function addressOf(bytes: Uint8Array): Word {
  pinned.push(bytes);
  return libc.addressOf(bytes.length > 0 ? bytes : NOTHING);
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

function toWord(args: readonly Argument[], position: number): Word {
  const argument = args[position] ?? 0;
  if (typeof argument === "string") return addressOfString(argument, position);
  return typeof argument === "object" ? addressOf(argument) : argument;
}

/** Returns minus errno on failure: for calls that often fail, where an exception would cost time. */
export function trySyscall(name: SyscallName, ...args: Argument[]): number {
  if (isCallRefused(name, args)) return -errnoNumber("ETIMEDOUT");
  const a = toWord(args, 0);
  const b = toWord(args, 1);
  const c = toWord(args, 2);
  const d = toWord(args, 3);
  const e = toWord(args, 4);
  const f = toWord(args, 5);
  let result: number;
  do result = libc.syscall(SYSCALL[name], a, b, c, d, e, f);
  while (result === INTERRUPTED && !NEVER_REPEATED.includes(name));
  pinned.length = 0;
  return result;
}

/** Throws a `SystemError`, which names the first string argument as its path. */
export function syscall(name: SyscallName, ...args: Argument[]): number {
  const result = trySyscall(name, ...args);
  if (result >= 0) return result;
  const path = args.find((argument) => typeof argument === "string");
  throw new SystemError(name, -result, path);
}
