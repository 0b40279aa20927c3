// What wait(2) reports. This needs no system call, so the library can use it too.

const SIGNAL_MASK = 0x7f;
export const STATUS_SIGNAL_BASE = 128;

/** A raw status from wait(2). */
export type WaitStatus = number;

/** The signal that ended the process, or 0. */
export function fatalSignal(status: WaitStatus): number {
  return status & SIGNAL_MASK;
}

/** The status as a shell reports it. */
export function exitStatus(status: WaitStatus): number {
  return fatalSignal(status) ? STATUS_SIGNAL_BASE + fatalSignal(status) : (status >> 8) & 0xff;
}
