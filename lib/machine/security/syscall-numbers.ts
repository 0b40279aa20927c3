// The numbers of system calls in each ABI, and the names of all others.
import { ARCHITECTURE } from "../../sys/architecture.ts";
import type { SyscallAbi, SyscallEntry } from "../../sys/architectures/table.ts";
import { ARM, ARM64, ELSEWHERE, I386, X32, X86_64 } from "./syscall-tables.ts";

export type CallNumbers = ReadonlyMap<string, number>;

const LISTS: Readonly<Record<SyscallAbi, string>> = { "x86-64": X86_64, x32: X32, i386: I386, arm64: ARM64, arm: ARM };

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

const numbersByAbi: Partial<Record<SyscallAbi, CallNumbers>> = {};

export function callNumbers({ abi, firstNumber }: SyscallEntry): CallNumbers {
  numbersByAbi[abi] ??= readList(LISTS[abi], firstNumber);
  return numbersByAbi[abi];
}

let everyCall: CallNumbers | undefined;

/** Filters are often written for every architecture at once, so a call of any one counts. */
export function isSystemCall(name: string): boolean {
  if (ARCHITECTURE.syscallEntries.some((entry) => callNumbers(entry).has(name))) return true;
  everyCall ??= readList(Object.values(LISTS).join("") + ELSEWHERE);
  return everyCall.has(name);
}
