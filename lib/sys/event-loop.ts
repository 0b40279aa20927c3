import { POLLIN, poll } from "./descriptors.ts";
import { errnoNumber, SystemError } from "./errno.ts";
import { SignalPipe } from "./signals.ts";

interface Watch {
  readonly events: number;
  readonly onReady: (events: number) => void;
}

interface Timer {
  readonly due: number;
  readonly onDue: () => void;
}

/** Offsets in struct pollfd. */
const POLLFD = { fd: 0, events: 4, ready: 6, size: 8 } as const;

/**
 * The loop of the commands that stay resident. It blocks the thread in poll(2), so promises and the
 * runtime's timers do not run meanwhile, and it belongs only in a process that is Vessel's own.
 */
export class EventLoop {
  readonly #watches = new Map<number, Watch>();
  readonly #timers = new Set<Timer>();
  readonly #signalHandlers = new Map<number, (signal: number) => void>();
  #signals: SignalPipe | undefined;

  /** Replaces an earlier watch of `fd`. Errors and hang-ups are reported whatever `events` is. */
  watch(fd: number, events: number, onReady: (events: number) => void): void {
    this.#watches.set(fd, { events, onReady });
  }

  /** Call this before closing `fd`. */
  unwatch(fd: number): void {
    this.#watches.delete(fd);
  }

  /** Returns a function that cancels the timer. */
  after(milliseconds: number, onDue: () => void): () => void {
    const timer = { due: performance.now() + milliseconds, onDue };
    this.#timers.add(timer);
    return () => this.#timers.delete(timer);
  }

  /** A process has one set of signal handlers, so only one of its loops may use this. */
  onSignal(signal: number, handler: (signal: number) => void): void {
    this.#signals ??= this.#openSignalPipe();
    this.#signalHandlers.set(signal, handler);
    this.#signals.catch(signal);
  }

  /** A handler may call this again, to wait for one answer while all else carries on. */
  runUntil(isDone: () => boolean): void {
    while (!isDone()) {
      this.#dispatchDescriptors();
      this.#dispatchTimers();
    }
  }

  #openSignalPipe(): SignalPipe {
    const signals = new SignalPipe();
    this.watch(signals.fd, POLLIN, () => {
      for (const signal of signals.take()) this.#signalHandlers.get(signal)?.(signal);
    });
    return signals;
  }

  #timeout(): number {
    let due = Number.POSITIVE_INFINITY;
    for (const timer of this.#timers) due = Math.min(due, timer.due);
    return this.#timers.size === 0 ? -1 : Math.max(0, Math.ceil(due - performance.now()));
  }

  #dispatchDescriptors(): void {
    const watches = [...this.#watches];
    const list = Buffer.alloc(watches.length * POLLFD.size);
    for (const [index, [fd, { events }]] of watches.entries()) {
      list.writeInt32LE(fd, index * POLLFD.size + POLLFD.fd);
      list.writeInt16LE(events, index * POLLFD.size + POLLFD.events);
    }
    const result = poll(list, watches.length, this.#timeout());
    if (result < 0 && result !== -errnoNumber("EINTR")) throw new SystemError("poll", -result);
    for (const [index, [fd, watch]] of watches.entries()) {
      const ready = list.readInt16LE(index * POLLFD.size + POLLFD.ready);
      // An earlier handler may have closed the descriptor, and its number may be in use again.
      if (ready !== 0 && this.#watches.get(fd) === watch) watch.onReady(ready);
    }
  }

  #dispatchTimers(): void {
    const now = performance.now();
    for (const timer of [...this.#timers]) if (timer.due <= now && this.#timers.delete(timer)) timer.onDue();
  }
}
