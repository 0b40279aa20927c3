// Requests to stop, as by SIGTERM, for a command that stays resident and has things to undo.
import { VesselError } from "../cli/errors.ts";
import { openProcess } from "../sys/children.ts";
import { closing, POLLIN } from "../sys/descriptors.ts";
import type { EventLoop } from "../sys/event-loop.ts";
import { SIGNAL, sendSignal } from "../sys/signals.ts";

const STOP_SIGNALS = [SIGNAL.TERM, SIGNAL.INT, SIGNAL.HUP, SIGNAL.QUIT];

export class StopRequests {
  readonly loop: EventLoop;
  count = 0;
  onRequest: (() => void) | undefined;
  readonly #action: string;

  /** `action` starts the error for interrupted work, such as "Cannot start the container". */
  constructor(loop: EventLoop, action: string) {
    this.loop = loop;
    this.#action = action;
  }

  /** Until then, these signals end the process. */
  catchSignals(): void {
    for (const signal of STOP_SIGNALS) this.loop.onSignal(signal, () => this.request());
  }

  request(): void {
    this.count++;
    this.onRequest?.();
  }

  /** Waits for a child to end, and kills it if we are asked to stop first. The caller reaps it. */
  awaitOrKill(pid: number): void {
    closing(openProcess(pid), (pidfd) => {
      let hasEnded = false;
      this.loop.watch(pidfd, POLLIN, () => {
        hasEnded = true;
      });
      this.loop.runUntil(() => hasEnded || this.count > 0);
      this.loop.unwatch(pidfd);
      if (!hasEnded) sendSignal(pid, SIGNAL.KILL);
    });
  }

  /** Long work calls this now and then. */
  throwIfStopped(): void {
    let hasPolled = false;
    this.loop.after(0, () => {
      hasPolled = true;
    });
    this.loop.runUntil(() => hasPolled);
    if (this.count > 0) throw new VesselError(`${this.#action}: a signal interrupted it`, { code: "INTERRUPTED" });
  }
}
