// When the launcher stops, and what it waits for before it exits.
import { log } from "../../cli/log.ts";
import { openProcess } from "../../sys/children.ts";
import { close, POLLIN } from "../../sys/descriptors.ts";
import { orUndefined } from "../../sys/errno.ts";
import type { EventLoop } from "../../sys/event-loop.ts";
import { parentPid } from "../../sys/self.ts";
import { SIGNAL } from "../../sys/signals.ts";
import { syscall } from "../../sys/syscall.ts";
import type { Children } from "./children.ts";
import type { Listener } from "./listener.ts";

/** Time for what the commands have started to act on the signal, before the container around us ends. */
const GRACE_MILLISECONDS = 500;
const PR_SET_PDEATHSIG = 1;

export class Lifetime {
  isStopping = false;
  readonly #loop: EventLoop;
  readonly #children: Children;
  #listener: Listener | undefined;

  constructor(loop: EventLoop, children: Children) {
    this.#loop = loop;
    this.#children = children;
    for (const signal of [SIGNAL.HUP, SIGNAL.INT, SIGNAL.TERM]) {
      loop.onSignal(signal, () => this.stop(`signal ${signal} arrived`, signal));
    }
  }

  /** Each call passes its signal on to the commands, even after an earlier one. */
  stop(reason: string, signal?: number): void {
    log.info(`Stopping: ${reason}`);
    this.isStopping = true;
    this.#listener?.stopAccepting();
    if (signal !== undefined) this.#children.signalAll(signal);
  }

  /** Takes `fd` over. */
  stopWhenReadable(fd: number, reason: string): void {
    this.#loop.watch(fd, POLLIN, () => {
      this.#loop.unwatch(fd);
      close(fd);
      this.stop(reason, SIGNAL.TERM);
    });
  }

  /** A parent-death signal also comes when only the thread that started us ends, so a pidfd is preferred. */
  stopWithParent(parent: number): void {
    const reason = "the parent process has ended";
    const fd = orUndefined(() => openProcess(parent));
    if (parentPid() !== parent) this.stop(reason, SIGNAL.TERM);
    else if (fd !== undefined) this.stopWhenReadable(fd, reason);
    else syscall("prctl", PR_SET_PDEATHSIG, SIGNAL.TERM);
  }

  /** Serves until a stop, and then until the commands have ended if `waitsForCommands`. */
  run(listener: Listener, waitsForCommands: boolean): void {
    const haveEnded = (): boolean => this.#children.count === 0;
    this.#listener = listener;
    this.#loop.runUntil(() => this.isStopping);
    listener.stopAccepting();

    const isGraceOver = this.#deadline();
    // A client that listens by our well-known name would miss the statuses that are sent without it.
    this.#loop.runUntil(() => haveEnded() || isGraceOver());
    listener.releaseNames();
    this.#loop.runUntil(() => isGraceOver() && (haveEnded() || !waitsForCommands));

    const isTooLate = this.#deadline();
    this.#loop.runUntil(() => listener.isFlushed() || isTooLate());
  }

  #deadline(): () => boolean {
    let isOver = false;
    this.#loop.after(GRACE_MILLISECONDS, () => {
      isOver = true;
    });
    return () => isOver;
  }
}
