// Signals by name and by number. lib/sys/signals.ts would need the foreign function interface.
import { constants } from "node:os";
import { UsageError } from "../cli/errors.ts";
import { quote } from "../cli/quote.ts";

/** The C library keeps 32 and 33 for its threads. */
const REAL_TIME = { first: 34, last: 64 } as const;

export const SIGNALS: Readonly<Record<NodeJS.Signals, number>> = constants.signals;

export function isRealTime(signal: number): boolean {
  return Number.isInteger(signal) && signal >= REAL_TIME.first && signal <= REAL_TIME.last;
}

/** Real-time signals have no names in the runtimes. Of two names for one number, the usual one comes first. */
export function signalName(signal: number): string | null {
  return Object.entries(SIGNALS).find(([, number]) => number === signal)?.[0] ?? null;
}

export function signalNumber(signal: unknown): number {
  const number = typeof signal === "string" ? SIGNALS[signal as NodeJS.Signals] : signal;
  if (typeof number === "number" && (number === 0 || isRealTime(number) || signalName(number))) return number;
  throw new UsageError(`Cannot send ${quote(String(signal))}: there is no such signal`);
}
