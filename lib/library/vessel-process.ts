// The process of Vessel that carries a task out, and the socket on which it gets its request and reports back.
import { type ChildProcess, type SpawnOptions, spawn } from "node:child_process";
import type { Duplex, Readable } from "node:stream";
import { VesselError } from "../cli/errors.ts";
import { quote } from "../cli/quote.ts";
import { type Note, parseNote, parseReport } from "../cli/report-format.ts";
import { encodeRequest, REQUEST_FLAG, USE_SPARE_FLAG, WATCH_FLAG } from "../cli/request.ts";
import { decode } from "../sys/bytes.ts";
import { STATUS_SIGNAL_BASE } from "../sys/wait-status.ts";
import { absolute, givenDirectory, noWayToStart, type Way, waysToStart } from "./locate.ts";
import { type ProcessOptions, redirectsStreams } from "./process-options.ts";
import { SIGNALS } from "./signals.ts";
import { stdioFor } from "./stdio.ts";
import { ended } from "./streams.ts";
import type { Task } from "./task.ts";

export interface Exit {
  readonly code: number;
  /** 0 if no signal ended it. */
  readonly signal: number;
}

function variablesFor({ variables }: Task, { environment = process.env }: ProcessOptions): string[] {
  const all = Object.entries(environment).filter(([name]) => !variables || !Object.hasOwn(variables, name));
  return [...all, ...Object.entries(variables ?? {})].flatMap(([name, value]) =>
    value === undefined ? [] : [`${name}=${value}`],
  );
}

function refuseNul(texts: readonly string[]): void {
  const cut = texts.find((text) => text.includes("\0"));
  if (cut !== undefined) throw new VesselError(`Cannot use ${quote(cut)}: it holds a NUL byte`, { code: "NUL_BYTE" });
}

/** A runtime throws some failures to start. For the others it gives a child without a pid, and an event later. */
function tryWay(way: Way, words: readonly string[], stdio: SpawnOptions["stdio"]): ChildProcess | Promise<Error> {
  try {
    const cwd = way.isRuntime ? "/" : undefined;
    const child = spawn(way.program, [...way.words, ...words], { cwd, env: { ...way.variables }, stdio });
    const failure = new Promise<Error>((resolve) => child.on("error", resolve));
    if (child.pid) return child;
    for (const stream of child.stdio ?? []) stream?.on("error", () => {}).destroy();
    return failure;
  } catch (error) {
    return Promise.resolve(error as Error);
  }
}

export class VesselProcess {
  readonly child: ChildProcess | undefined;
  readonly way: Way | undefined;
  /** Rejects if nothing could be started. */
  readonly exit: Promise<Exit>;
  /** The latest value of each note, but the first of "ended". */
  readonly notes = new Map<Note, number>();
  /** Whether we have sent it a signal, which may then have come before the handshake. */
  isSignalled = false;
  onNote: (() => void) | undefined;
  readonly #channel: Duplex | undefined;
  #spare: Readable | undefined;
  #isSpareTaken = false;
  #signalling: Promise<void> = Promise.resolve();
  #reported: Promise<string> = Promise.resolve("");

  /** It starts at once. The request follows in a microtask, so that the caller can still ask for the output. */
  constructor(task: Task, options: ProcessOptions) {
    const directory = givenDirectory(options);
    refuseNul([directory, ...task.name, ...task.words]);
    const failures: Promise<Error>[] = [];
    try {
      const variables = variablesFor(task, options);
      refuseNul(variables);
      const { stdio, channel, spare } = stdioFor(task, options);
      const words = [REQUEST_FLAG, String(channel), WATCH_FLAG, ...(spare === undefined ? [] : [String(spare)])];
      for (const way of waysToStart(options)) {
        const start = way.isRuntime ? absolute(directory) : directory;
        const child = tryWay(way, words, stdio);
        if (child instanceof Promise) {
          failures.push(child);
          continue;
        }
        this.child = child;
        this.way = way;
        this.#channel = child.stdio[channel] as Duplex;
        this.#spare = spare === undefined ? undefined : (child.stdio[spare] as Readable);
        this.#reported = this.#listen(this.#channel);
        const isRedirected = redirectsStreams(options);
        queueMicrotask(() => this.#sendRequest(task, isRedirected, start, variables));
        break;
      }
    } catch (error) {
      if (error instanceof VesselError && error.code === "NUL_BYTE") throw error;
      // Such as Deno's refusal to show the environment.
      failures.unshift(Promise.resolve(error as Error));
    }
    this.exit = this.child ? exitOf(this.child) : throwFirst(options, failures);
  }

  get isRunning(): boolean {
    return this.child?.exitCode === null && this.child.signalCode === null;
  }

  /** Has standard output go into a pipe after all. Gives `undefined` once it is too late for that. */
  takeSpare(): Readable | undefined {
    this.#isSpareTaken = this.#spare !== undefined;
    return this.#spare;
  }

  /** The failed set-up, if there was one. It settles when no process of Vessel is left to report any. */
  async failure(): Promise<VesselError | undefined> {
    return parseReport(await this.#reported);
  }

  /** Signals this process, or another that it has told us of. Does nothing after its end, when pids may be reused. */
  send(signal: number, pid = this.child?.pid): void {
    if (!pid || !this.isRunning) return;
    this.isSignalled = true;
    try {
      // After a kill() of its own, Deno's child reports that signal however the process ends.
      process.kill(pid, signal);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "ESRCH") return;
      // Deno sends no real-time signal, and with permission for certain programs it may only kill its children.
      if (signal === SIGNALS.SIGKILL && pid === this.child?.pid) this.child.kill("SIGKILL");
      else void this.sendThroughVessel(signal, pid, ["--alone"]);
    }
  }

  /** Has another process of the same Vessel signal the descendants of `pid`, after any signals that came before. */
  sendThroughVessel(signal: number, pid: number | undefined, flags: readonly string[] = []): Promise<void> {
    const words = ["signal-tree", `--signal=${signal}`, `--pid=${pid}`, ...flags];
    this.#signalling = this.#signalling.then(async () => {
      const child = this.way && this.isRunning ? tryWay(this.way, words, "ignore") : undefined;
      await (child instanceof Promise || !child ? child : exitOf(child));
    });
    return this.#signalling;
  }

  /** Stops waiting for whoever else holds the other ends. */
  closeStreams(): void {
    for (const stream of this.child?.stdio ?? []) stream?.destroy();
  }

  #sendRequest(task: Task, isRedirected: boolean, directory: string, variables: readonly string[]): void {
    const defaults = task.defaults?.(isRedirected || this.#isSpareTaken) ?? [];
    const words = [...(this.#isSpareTaken ? [USE_SPARE_FLAG] : []), ...task.name, ...defaults, ...task.words];
    if (!this.#isSpareTaken) this.#spare?.on("error", () => {}).destroy();
    this.#spare = undefined;
    this.#channel?.end(encodeRequest({ directory, words, variables }));
  }

  /** Takes the notes as they come, and gives the other lines at the end. */
  async #listen(channel: Duplex): Promise<string> {
    let rest: Uint8Array = new Uint8Array();
    let report = "";
    channel.on("data", (chunk: Uint8Array) => {
      const bytes = Buffer.concat([rest, chunk]);
      const end = bytes.lastIndexOf("\n") + 1;
      rest = bytes.subarray(end);
      for (const line of decode(bytes.subarray(0, end)).split("\n").slice(0, -1)) {
        const note = parseNote(line);
        if (note) this.#take(...note);
        else report += `${line}\n`;
      }
    });
    await ended(channel);
    return report;
  }

  #take(note: Note, value: number): void {
    // From then on the socket is also within reach of the container, which must not choose whom we signal.
    const isTrusted = !this.notes.has("supervised") || note === "ended";
    if (!isTrusted || (note === "ended" && this.notes.has(note))) return;
    this.notes.set(note, value);
    this.onNote?.();
  }
}

function exitOf(child: ChildProcess): Promise<Exit> {
  return new Promise((resolve) =>
    child.on("exit", (code, name) => {
      const signal = name ? SIGNALS[name] : 0;
      resolve({ code: code ?? STATUS_SIGNAL_BASE + signal, signal });
    }),
  );
}

async function throwFirst(options: ProcessOptions, failures: readonly Promise<Error>[]): Promise<never> {
  const cause = await failures[0];
  throw cause instanceof VesselError ? cause : noWayToStart(options, cause);
}
