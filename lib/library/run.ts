// One run of a command: its time limits, and the truth about its end.
import { VesselError } from "../cli/errors.ts";
import { decode } from "../sys/bytes.ts";
import { exitStatus, fatalSignal, STATUS_SIGNAL_BASE } from "../sys/wait-status.ts";
import { controlFor } from "./controls.ts";
import { requireHandshake } from "./handshake.ts";
import type { ProcessOptions } from "./process-options.ts";
import type { Outcome } from "./result.ts";
import { SIGNALS, signalName } from "./signals.ts";
import { readAll } from "./streams.ts";
import type { Control, Task } from "./task.ts";
import { type Exit, VesselProcess } from "./vessel-process.ts";

type Ending = Omit<Outcome, "success" | "aborted" | "timedOut">;

const GRACE_MILLISECONDS = 5000;
/** Enough to read what the kernel holds of a killed command's output. */
const DRAINING_MILLISECONDS = 200;

function fromSignal(signal: number): Exit {
  return { code: STATUS_SIGNAL_BASE + signal, signal };
}

export class Run {
  readonly vessel: VesselProcess;
  readonly control: Control;
  /** Only with `stdout: "capture"`. */
  readonly capturedOutput: Promise<Uint8Array<ArrayBuffer>> | undefined;
  readonly #ending: Promise<Ending>;
  readonly #isLaunched: boolean;
  readonly #gracePeriod: number;
  readonly #timers: ReturnType<typeof setTimeout>[] = [];
  #reading: Promise<void> | undefined;
  #reason: "aborted" | "timedOut" | undefined;
  #lastSignal: number | undefined;
  #isOver = false;

  constructor(task: Task, options: ProcessOptions) {
    const { signal, timeout, stdout, stderr } = options;
    signal?.throwIfAborted();
    this.vessel = new VesselProcess(task, options);
    this.control = controlFor(task, this.vessel);
    this.#isLaunched = task.link !== undefined;
    this.#gracePeriod = options.gracePeriod ?? task.gracePeriod ?? GRACE_MILLISECONDS;
    this.capturedOutput = stdout === "capture" ? readAll(this.vessel.child?.stdout) : undefined;
    this.#ending = this.#awaitEnd(stderr === "capture" ? readAll(this.vessel.child?.stderr) : undefined);

    const abort = (): void => this.stop("aborted");
    signal?.addEventListener("abort", abort);
    if (timeout) this.#after(timeout, () => this.stop("timedOut"));
    void this.#whenOver().then(() => signal?.removeEventListener("abort", abort));
  }

  /** Throws the `VesselError` of a failed start or set-up. */
  async outcome(): Promise<Outcome> {
    const { code, signal, ...captured } = await this.#ending;
    const [aborted, timedOut] = [this.#reason === "aborted", this.#reason === "timedOut"];
    return { code, signal, success: code === 0 && !this.#reason, aborted, timedOut, ...captured };
  }

  /** Keeps the time limits in force while output is read, which a stray descendant may hold open. */
  lastUntil(reading: Promise<void>): void {
    this.#reading = reading;
  }

  signal(signal: number, group?: boolean): void {
    if (signal === 0 || !this.vessel.isRunning) return;
    this.#lastSignal = signal;
    this.control.signal(signal, group);
  }

  /** SIGTERM now, and SIGKILL after the grace period. */
  stop(reason: "aborted" | "timedOut"): void {
    if (this.#reason || this.#isOver) return;
    this.#reason = reason;
    const { isRunning, exit } = this.vessel;
    if (isRunning) {
      this.#lastSignal = SIGNALS.SIGTERM;
      this.control.requestEnd();
    }
    this.#after(isRunning ? this.#gracePeriod : 0, () => {
      this.signal(SIGNALS.SIGKILL);
      const giveUp = (): void => this.#after(DRAINING_MILLISECONDS, () => this.vessel.closeStreams());
      exit.then(giveUp, giveUp);
    });
  }

  #after(milliseconds: number, action: () => void): void {
    if (!this.#isOver && Number.isFinite(milliseconds)) this.#timers.push(setTimeout(action, milliseconds));
  }

  async #whenOver(): Promise<void> {
    // A failure is for whoever awaits the child, however late that is.
    await this.#ending.catch(() => {});
    await this.#reading;
    this.#isOver = true;
    for (const timer of this.#timers) clearTimeout(timer);
  }

  async #awaitEnd(capturedErrors: Promise<Uint8Array> | undefined): Promise<Ending> {
    const exit = await this.vessel.exit;
    const failure = await this.vessel.failure();
    // A set-up that our own signal has interrupted is no error.
    if (failure && !(failure.code === "INTERRUPTED" && this.#lastSignal)) throw failure;
    const stdout = this.capturedOutput && decode(await this.capturedOutput);
    const stderr = capturedErrors && decode(await capturedErrors);
    if (!failure) await requireHandshake(this.vessel, exit, stderr);
    const { code, signal } = this.#commandExit(exit, failure !== undefined);
    return {
      ...{ code, signal: signalName(signal) },
      ...(stdout === undefined ? {} : { stdout }),
      ...(stderr === undefined ? {} : { stderr }),
    };
  }

  #commandExit(exit: Exit, isInterrupted: boolean): Exit {
    const { notes, isSignalled } = this.vessel;
    const status = notes.get("ended");
    if (status !== undefined) return { code: exitStatus(status), signal: fatalSignal(status) };
    if (this.#isLaunched && isSignalled) {
      const message = "Cannot learn how the command ended: the launcher did not answer when it was to be killed";
      throw new VesselError(message, { code: "STATUS_UNKNOWN" });
    }
    // A machine's set-up is ended by SIGTERM even on behalf of SIGKILL, and Flatpak's portal gives only a status.
    const isLikeKill = exit.signal === SIGNALS.SIGTERM || exit.code === fromSignal(SIGNALS.SIGKILL).code;
    const isOnBehalf = isInterrupted || (isLikeKill && this.#lastSignal === SIGNALS.SIGKILL);
    return isOnBehalf && this.#lastSignal ? fromSignal(this.#lastSignal) : exit;
  }
}
