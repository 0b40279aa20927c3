import { ARCHITECTURE } from "./architecture.ts";
import { words } from "./bytes.ts";
import { closing, O_NONBLOCK, pipe, sealedMemoryFile } from "./descriptors.ts";
import { syscall, trySyscall } from "./syscall.ts";

export const SIGNAL = {
  HUP: 1,
  INT: 2,
  QUIT: 3,
  ILL: 4,
  TRAP: 5,
  ABRT: 6,
  BUS: 7,
  FPE: 8,
  KILL: 9,
  USR1: 10,
  SEGV: 11,
  USR2: 12,
  PIPE: 13,
  ALRM: 14,
  TERM: 15,
  STKFLT: 16,
  CHLD: 17,
  CONT: 18,
  STOP: 19,
  TSTP: 20,
  TTIN: 21,
  TTOU: 22,
  URG: 23,
  XCPU: 24,
  XFSZ: 25,
  VTALRM: 26,
  PROF: 27,
  WINCH: 28,
  IO: 29,
  PWR: 30,
  SYS: 31,
  RTMIN: 34,
  RTMAX: 64,
} as const;

const SIG_DFL = 0;
const SIG_IGN = 1n;
const HONOURED: readonly number[] = [SIGNAL.HUP, SIGNAL.INT, SIGNAL.QUIT, SIGNAL.USR1, SIGNAL.USR2];
const SIG_UNBLOCK = 1;
const SA_RESTORER = 0x04000000;
const SA_RESTART = 0x10000000;
const SIGNAL_SET_SIZE = 8;
const PROT_READ_EXEC = 0x5;
const MAP_PRIVATE = 0x2;
const MOST_SIGNALS_PER_READ = 256;

export function signalSet(signals: readonly number[]): bigint {
  return signals.reduce((set, signal) => set | (1n << BigInt(signal - 1)), 0n);
}

/** A negative `pid` is a process group. Returns false if nobody could be signalled. */
export function sendSignal(pid: number, signal: number): boolean {
  return trySyscall("kill", pid, signal) === 0;
}

export function restoreDefaultAction(signal: number): void {
  syscall("rt_sigaction", signal, words(SIG_DFL, 0, 0, 0), 0, SIGNAL_SET_SIZE);
}

/** Whether the caller has had us ignore this signal, as nohup does. native/signals.c honours the same ones. */
function isIgnoredByCaller(signal: number): boolean {
  const action = words(0, 0, 0, 0);
  syscall("rt_sigaction", signal, 0, action, SIGNAL_SET_SIZE);
  return HONOURED.includes(signal) && action.readBigUInt64LE() === SIG_IGN;
}

/**
 * Turns signals into bytes on a pipe. signalfd would need them blocked in the runtime's threads,
 * which we cannot reach, and process.on needs the runtime's event loop, which cannot wait for
 * arbitrary descriptors. A handler of a few instructions works in whichever thread is hit.
 */
export class SignalPipe {
  readonly fd: number;
  readonly #action: Uint8Array;

  constructor() {
    const { reader, writer } = pipe(O_NONBLOCK);
    const { code, restorerOffset } = ARCHITECTURE.selfPipeHandler(writer);
    const handler = closing(sealedMemoryFile("signal-handler", code, true), (fd) =>
      syscall("mmap", 0, code.length, PROT_READ_EXEC, MAP_PRIVATE, fd, 0),
    );
    this.fd = reader;
    this.#action = words(handler, SA_RESTORER | SA_RESTART, handler + restorerOffset, 0);
  }

  catch(signal: number): void {
    if (isIgnoredByCaller(signal)) return;
    syscall("rt_sigaction", signal, this.#action, 0, SIGNAL_SET_SIZE);
    syscall("rt_sigprocmask", SIG_UNBLOCK, words(signalSet([signal])), 0, SIGNAL_SET_SIZE);
  }

  /** The signals that have arrived since the last call, in order. */
  take(): number[] {
    const signals = new Uint8Array(MOST_SIGNALS_PER_READ);
    const count = trySyscall("read", this.fd, signals, signals.length);
    return [...signals.subarray(0, Math.max(count, 0))];
  }
}
