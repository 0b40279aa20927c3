import type { Termination } from "../plan/steps.ts";

/** A negative timeout, like none, means that descendants are never signalled. */
export function terminationAfter(timeout: number | undefined, idleTimeout = 0): Termination | undefined {
  if (timeout === undefined || timeout < 0) return undefined;
  return { idleSeconds: Math.max(idleTimeout, 0), graceSeconds: timeout };
}
