// A pty that stands in for one of our terminals. The command can make it its controlling terminal, and so
// has job control, which it could not have on ours: that belongs to another session.
import { startPlan } from "../../plan/helper.ts";
import { waitForChild } from "../../sys/children.ts";
import { close, closing, F_GETFL, O_RDONLY, O_WRONLY, POLLIN, pipe, STDERR, STDOUT } from "../../sys/descriptors.ts";
import type { EventLoop } from "../../sys/event-loop.ts";
import { openPty } from "../../sys/pty.ts";
import { SIGNAL, sendSignal } from "../../sys/signals.ts";
import { syscall, trySyscall } from "../../sys/syscall.ts";
import { disableOutputProcessing, isInBackground, keyForSignal } from "../../sys/terminal-control.ts";

interface Relay {
  readonly pid: number;
  readonly lifeline: number;
}

const O_ACCMODE = 0o3;
const RECHECK_MILLISECONDS = 200;

function accessMode(fd: number): number {
  return syscall("fcntl", fd, F_GETFL) & O_ACCMODE;
}

export class Bridge {
  /** Our descriptors of the terminal. */
  readonly numbers: readonly number[];
  /** What the command gets in their place. */
  readonly slave: number;
  readonly #master: number;
  readonly #loop: EventLoop;
  readonly #input: number | undefined;
  readonly #output: number | undefined;
  #relay: Relay | undefined;
  #cancelWait: (() => void) | undefined;

  constructor(loop: EventLoop, numbers: readonly number[]) {
    this.numbers = numbers;
    this.#loop = loop;
    this.#input = numbers.find((fd) => fd !== STDOUT && fd !== STDERR && accessMode(fd) !== O_WRONLY);
    this.#output = numbers.find((fd) => accessMode(fd) !== O_RDONLY);
    const { master, slave } = openPty(numbers[0]);
    this.#master = master;
    this.slave = slave;
    // Without input our terminal is not made raw, so it processes the output itself.
    if (this.#input === undefined) disableOutputProcessing(slave);
  }

  /** Starts copying, afresh if it was under way. A background job leaves the keyboard to its shell. */
  resume(): void {
    this.pause();
    const input = this.#input;
    const mustWait = input !== undefined && isInBackground(input);
    this.#startRelay(mustWait ? undefined : input);
    if (mustWait) this.#awaitForeground(input);
  }

  /** Returns when the output is shown and the terminal is as it was. */
  pause(): void {
    this.#cancelWait?.();
    if (!this.#relay) return;
    close(this.#relay.lifeline);
    waitForChild(this.#relay.pid);
    this.#relay = undefined;
  }

  copyWindowSize(): void {
    if (this.#relay) sendSignal(this.#relay.pid, SIGNAL.WINCH);
  }

  /** Types the key that stands for `signal`. Returns false where that would not reach the command. */
  type(signal: number): boolean {
    const key = this.#input === undefined ? undefined : keyForSignal(this.#master, signal);
    return key !== undefined && trySyscall("write", this.#master, Uint8Array.of(key), 1) === 1;
  }

  /** In a session of its own the relay is out of reach of job control, which is ours to handle. */
  #startRelay(input: number | undefined): void {
    const { reader, writer } = pipe();
    const relay = { op: "relay", master: this.#master, input, output: this.#output, lifeline: reader } as const;
    const pid = closing(reader, () => startPlan({ steps: [{ op: "new-session" }, relay], failureStatus: 1 }));
    this.#relay = { pid, lifeline: writer };
  }

  /** A shell sends no signal when it brings a running job to the foreground, so we look when keys are typed. */
  #awaitForeground(input: number): void {
    this.#cancelWait = () => this.#loop.unwatch(input);
    this.#loop.watch(input, POLLIN, () => {
      this.#loop.unwatch(input);
      if (!isInBackground(input)) this.resume();
      else this.#cancelWait = this.#loop.after(RECHECK_MILLISECONDS, () => this.#awaitForeground(input));
    });
  }
}

/** One for each distinct terminal among `devices`, which has the device of each descriptor. */
export function bridgeTerminals(loop: EventLoop, devices: ReadonlyMap<number, number>): Bridge[] {
  const numbersOf = (device: number): number[] => [...devices.keys()].filter((fd) => devices.get(fd) === device);
  return [...new Set(devices.values())].map((device) => new Bridge(loop, numbersOf(device)));
}
