// The numbers of system calls in each ABI that an x86-64 kernel runs, and the names of all others.
import type { SyscallAbi } from "../settings/seccomp-policy.ts";
import { ARM, ARM64, ELSEWHERE, I386, X32, X86_64 } from "./syscall-tables.ts";

export const X32_BIT = 0x40000000;

export type CallNumbers = ReadonlyMap<string, number>;

function readList(list: string, base = 0): CallNumbers {
  const numbers = new Map<string, number>();
  let next = 0;
  for (const item of list.trim().split(/\s+/)) {
    const colon = item.indexOf(":");
    if (colon > 0) next = Number(item.slice(0, colon));
    numbers.set(item.slice(colon + 1), base + next++);
  }
  return numbers;
}

export const CALL_NUMBERS: Readonly<Record<SyscallAbi, CallNumbers>> = {
  "x86-64": readList(X86_64),
  x32: readList(X32, X32_BIT),
  i386: readList(I386),
};

let foreignCalls: CallNumbers | undefined;

/** Filters are often written for every architecture at once, so a call of any one counts. */
export function isSystemCall(name: string): boolean {
  if (CALL_NUMBERS["x86-64"].has(name) || CALL_NUMBERS.i386.has(name)) return true;
  foreignCalls ??= readList(ARM64 + ARM + ELSEWHERE);
  return foreignCalls.has(name);
}
