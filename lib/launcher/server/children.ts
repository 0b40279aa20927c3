// The launcher's children, from their start until they are reaped. Until then a pid cannot be reused.
import type { VesselError } from "../../cli/errors.ts";
import { readReport, startPlan } from "../../plan/helper.ts";
import type { Step } from "../../plan/steps.ts";
import { reapChild, type WaitStatus } from "../../sys/children.ts";
import { close, closing, POLLIN, pipe } from "../../sys/descriptors.ts";
import type { EventLoop } from "../../sys/event-loop.ts";
import { SIGNAL, sendSignal } from "../../sys/signals.ts";

/** Either `onFailed` is called, or `onStarted` and later `onEnded`. */
export interface Observer {
  onStarted(): void;
  onFailed(error: VesselError): void;
  onEnded(status: WaitStatus): void;
}

interface Child {
  readonly pid: number;
  /** While the helper is at work: the pipe on which it reports a failure. */
  report: number | undefined;
  observer: Observer | undefined;
}

const ANY_CHILD = -1;
const STATUS_NOT_STARTED = 126;

/** A wrapped command leads no group, and a launched one does not until the helper has made it. */
export function signalGroup(pid: number, signal: number): void {
  if (!sendSignal(-pid, signal)) sendSignal(pid, signal);
}

export class Children {
  readonly #loop: EventLoop;
  readonly #byPid = new Map<number, Child>();

  constructor(loop: EventLoop) {
    this.#loop = loop;
    loop.onSignal(SIGNAL.CHLD, () => this.#reap());
  }

  get count(): number {
    return this.#byPid.size;
  }

  /** Does not wait: a start that hangs on a dead mount holds up nobody else. Returns the pid. */
  start(steps: readonly Step[], observer: Observer): number {
    const { reader, writer } = pipe();
    try {
      const pid = closing(writer, () => startPlan({ steps, failureStatus: STATUS_NOT_STARTED }, writer));
      const child: Child = { pid, report: reader, observer };
      this.#byPid.set(pid, child);
      this.#loop.watch(reader, POLLIN, () => this.#readReport(child));
      return pid;
    } catch (error) {
      close(reader);
      throw error;
    }
  }

  signalAll(signal: number): void {
    for (const pid of this.#byPid.keys()) signalGroup(pid, signal);
  }

  #readReport(child: Child): void {
    const { report, observer } = child;
    if (report === undefined) return;
    child.report = undefined;
    this.#loop.unwatch(report);
    const failure = closing(report, readReport);
    if (failure) {
      child.observer = undefined;
      observer?.onFailed(failure);
    } else observer?.onStarted();
  }

  /** As PID 1 of a container we inherit orphans too, which are reaped and forgotten. */
  #reap(): void {
    for (let ended = reapChild(ANY_CHILD); ended; ended = reapChild(ANY_CHILD)) {
      const child = this.#byPid.get(ended.pid);
      if (!child) continue;
      this.#byPid.delete(child.pid);
      this.#readReport(child);
      child.observer?.onEnded(ended.status);
    }
  }
}
