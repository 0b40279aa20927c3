// Makes a command in another process tree follow the signals that we get, job control included.
import { restoreDefaultAction, SIGNAL, sendSignal } from "../../sys/signals.ts";
import type { Bridge } from "./bridge.ts";
import { type Remote, signalCommand } from "./remote.ts";

const ENDING: readonly number[] = [SIGNAL.HUP, SIGNAL.INT, SIGNAL.QUIT, SIGNAL.TERM, SIGNAL.USR1, SIGNAL.USR2];
const STOPPING: readonly number[] = [SIGNAL.TSTP, SIGNAL.TTIN, SIGNAL.TTOU];
/** A terminal would send these to the whole job. */
const FOR_THE_GROUP: readonly number[] = [SIGNAL.INT, SIGNAL.CONT, SIGNAL.STOP];
/** The command may be running before we hear its pid, and would be left behind if we died at once. */
const HOLD_MILLISECONDS = 500;

export class SignalForwarder {
  readonly #remote: Remote;
  readonly #bridges: readonly Bridge[];
  readonly #held: number[] = [];
  #pid: number | undefined;

  constructor(remote: Remote, bridges: readonly Bridge[], deliver?: (signal: number) => void) {
    this.#remote = remote;
    this.#bridges = bridges;
    for (const signal of [...ENDING, ...STOPPING, SIGNAL.CONT, SIGNAL.WINCH]) {
      const handler = deliver && ENDING.includes(signal) ? deliver : () => this.#handle(signal);
      remote.connection.loop.onSignal(signal, handler);
    }
  }

  forwardTo(pid: number): void {
    this.#pid = pid;
    for (const signal of this.#held) this.#handle(signal);
  }

  #handle(signal: number): void {
    if (this.#pid !== undefined) this.#forward(this.#pid, signal);
    else if (STOPPING.includes(signal)) sendSignal(process.pid, SIGNAL.STOP);
    else if (ENDING.includes(signal)) this.#hold(signal);
  }

  #hold(signal: number): void {
    this.#held.push(signal);
    this.#remote.connection.loop.after(HOLD_MILLISECONDS, () => {
      if (this.#pid !== undefined) return;
      restoreDefaultAction(signal);
      sendSignal(process.pid, signal);
    });
  }

  #forward(pid: number, signal: number): void {
    const [first] = this.#bridges;
    if (signal === SIGNAL.CONT) for (const bridge of this.#bridges) bridge.resume();
    if (signal === SIGNAL.WINCH) for (const bridge of this.#bridges) bridge.copyWindowSize();
    // The command's group has no parent in its session, and the kernel spares such a group SIGTSTP.
    const sent = signal === SIGNAL.TSTP ? SIGNAL.STOP : signal;
    if (!first?.type(signal)) signalCommand(this.#remote, pid, sent, FOR_THE_GROUP.includes(sent));
    if (signal !== SIGNAL.TSTP) return;
    for (const bridge of this.#bridges) bridge.pause();
    sendSignal(process.pid, SIGNAL.STOP);
  }
}
