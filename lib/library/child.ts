// A command of Vessel as a child process. The library never execs, exits, blocks or touches its host's signals.
import { type ChildProcess, spawn } from "node:child_process";
import { constants } from "node:os";
import { type Duplex, Readable, Writable } from "node:stream";
import { fileURLToPath } from "node:url";
import { VesselError } from "../cli/errors.ts";
import { quote } from "../cli/quote.ts";
import { parseReport } from "../cli/report-format.ts";
import { encodeRequest, REQUEST_FLAG } from "../cli/request.ts";
import { decode, toBytes } from "../sys/bytes.ts";

/** Defined by the package's build, which puts all modules in one directory. */
declare const IS_PACKAGE: true | undefined;

/** The words that run our command line on the runtime that has imported us. */
function selfCommand(): string[] {
  const script = fileURLToPath(
    new URL(typeof IS_PACKAGE === "undefined" ? "../../cli.ts" : "./cli.js", import.meta.url),
  );
  const options = process.versions.deno ? ["run", "--allow-all", "--quiet"] : [];
  return [process.execPath, ...options, script];
}

/** Where output goes: to ours, nowhere, into a stream of the child, or as text into the result. */
export type Output = "inherit" | "null" | "pipe" | "capture";

/** How the process is started, whichever command it runs. */
export interface ProcessOptions {
  /** The working directory. The default is ours. */
  readonly cwd?: string | undefined;
  /** The whole environment. The default is ours. */
  readonly environment?: Readonly<Record<string, string | undefined>> | undefined;
  /** The default is "inherit". */
  readonly stdin?: "inherit" | "null" | "pipe" | undefined;
  /** All of standard input, in place of `stdin`. */
  readonly input?: string | Uint8Array | undefined;
  /** The default is "inherit". */
  readonly stdout?: Output | undefined;
  /** The default is "inherit". */
  readonly stderr?: Output | undefined;
  /** Sends SIGTERM when it aborts. If it has aborted already, its reason is thrown and nothing starts. */
  readonly signal?: AbortSignal | undefined;
  /** A `vessel` executable to run instead of this package's code, which starts faster. */
  readonly executable?: string | undefined;
}

/** How a command ended. */
export interface Result {
  /** As a shell reports it: 128 + N after signal N. */
  readonly code: number;
  /** The signal that ended the command, such as "SIGTERM". */
  readonly signal: string | null;
  /** Only with "capture". A byte that is not UTF-8 becomes the lone surrogate U+DC00 + byte. */
  readonly stdout?: string;
  readonly stderr?: string;
}

/** What the child is to do. */
export interface Task {
  readonly words: readonly string[];
  /** Descriptors of ours that it gets under the same numbers. */
  readonly descriptors?: readonly number[];
  /** The number at which it gets a socket to us. */
  readonly link?: number;
}

/** Our end of that socket. Naming Node's stream here would make every user of our types need Node's. */
export interface ControlSocket {
  write(bytes: Uint8Array): unknown;
  on(event: "data" | "end" | "close" | "error", listener: (data: unknown) => void): unknown;
}

const STDIO = { inherit: "inherit", null: "ignore", pipe: "pipe", capture: "pipe" } as const;
const FIRST_FREE_DESCRIPTOR = 3;
const STATUS_SIGNAL_BASE = 128;

function stdioFor(
  { stdin, input, stdout, stderr }: ProcessOptions,
  { descriptors = [], link = 0 }: Task,
): ("inherit" | "ignore" | "pipe" | number)[] {
  const standard = [input === undefined ? stdin : "pipe", stdout, stderr].map((mode) => STDIO[mode ?? "inherit"]);
  const count = Math.max(FIRST_FREE_DESCRIPTOR, ...[...descriptors, link].map((fd) => fd + 1));
  const extra = (fd: number): number | "pipe" | "ignore" =>
    fd === link ? "pipe" : descriptors.includes(fd) ? fd : "ignore";
  return [...Array.from({ length: count }, (_, fd) => standard[fd] ?? extra(fd)), "pipe"];
}

function requestFor(words: readonly string[], { cwd, environment = process.env }: ProcessOptions): Uint8Array {
  const variables = Object.entries(environment).flatMap(([name, value]) =>
    value === undefined ? [] : [`${name}=${value}`],
  );
  const directory = cwd?.startsWith("/") ? cwd : `${process.cwd()}/${cwd ?? "."}`;
  const cut = [directory, ...words, ...variables].find((text) => text.includes("\0"));
  if (cut !== undefined) throw new VesselError(`Cannot use ${quote(cut)}: it holds a NUL byte`, { code: "NUL_BYTE" });
  return encodeRequest({ directory, words, variables });
}

/** A stream that breaks has simply ended: the exit status tells what happened. */
function readAll(stream: Readable | null): Promise<string> {
  const chunks: Uint8Array[] = [];
  return new Promise((resolve) => {
    const finish = (): void => resolve(decode(Buffer.concat(chunks)));
    if (stream)
      stream
        .on("data", (chunk) => chunks.push(chunk))
        .on("end", finish)
        .on("close", finish)
        .on("error", finish);
    else finish();
  });
}

function exitOf(child: ChildProcess): Promise<Result> {
  return new Promise((resolve, reject) => {
    child.on("exit", (code, signal) =>
      resolve({ code: code ?? STATUS_SIGNAL_BASE + (signal ? constants.signals[signal] : 0), signal }),
    );
    child.on("error", (cause) =>
      reject(new VesselError(`Cannot start Vessel: ${cause.message}`, { code: "START_FAILED", cause })),
    );
  });
}

/** A running command. Awaiting it gives its `Result`, or throws the `VesselError` of a failed set-up. */
export class Child implements PromiseLike<Result> {
  /** The process that supervises the command, and passes signals on to it. */
  readonly pid: number;
  /** Only with `stdin: "pipe"`. */
  readonly stdin: WritableStream<Uint8Array> | undefined;
  /** Only with `stdout: "pipe"`. */
  readonly stdout: ReadableStream<Uint8Array> | undefined;
  /** Only with `stderr: "pipe"`. */
  readonly stderr: ReadableStream<Uint8Array> | undefined;
  protected readonly link: ControlSocket | undefined;
  readonly #process: ChildProcess;
  readonly #result: Promise<Result>;

  /** Not for users of the library, who get children from `wrap` and its kin. */
  constructor(task: Task, options: ProcessOptions) {
    options.signal?.throwIfAborted();
    const request = requestFor(task.words, options);
    const stdio = stdioFor(options, task);
    const [program = "", ...start] = options.executable === undefined ? selfCommand() : [options.executable];
    const child = spawn(program, [...start, REQUEST_FLAG, String(stdio.length - 1)], { cwd: "/", env: {}, stdio });
    const channel = child.stdio.at(-1) as Duplex | null;
    this.#process = child;
    this.link = task.link && child.stdio[task.link] ? (child.stdio[task.link] as Duplex) : undefined;
    this.#result = this.#finish(readAll(channel), options);
    // A failure is for whoever awaits the child, however late that is.
    this.#result.catch(() => {});
    channel?.end(request);
    if (options.input !== undefined) child.stdin?.on("error", () => {}).end(toBytes(options.input));

    const toWeb = (mode: Output | undefined, stream: Readable | null): ReadableStream<Uint8Array> | undefined =>
      mode === "pipe" && stream ? (Readable.toWeb(stream) as unknown as ReadableStream<Uint8Array>) : undefined;
    this.pid = child.pid ?? 0;
    this.stdin = options.input === undefined && child.stdin ? Writable.toWeb(child.stdin) : undefined;
    this.stdout = toWeb(options.stdout, child.stdout);
    this.stderr = toWeb(options.stderr, child.stderr);
  }

  /** Does nothing once the command has ended. */
  kill(signal: `SIG${string}` | number = "SIGTERM"): void {
    const { pid, exitCode, signalCode } = this.#process;
    if (pid === undefined || exitCode !== null || signalCode !== null) return;
    try {
      // After a kill() of its own, Deno's child reports that signal however the process ends.
      process.kill(pid, signal);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "ESRCH") throw error;
    }
  }

  // biome-ignore lint/suspicious/noThenProperty: a child is meant to be awaited.
  then<Value = Result, Other = never>(
    onEnded?: ((result: Result) => Value | PromiseLike<Value>) | null,
    onFailed?: ((error: unknown) => Other | PromiseLike<Other>) | null,
  ): Promise<Value | Other> {
    return this.#result.then(onEnded, onFailed);
  }

  catch<Other>(onFailed: (error: unknown) => Other | PromiseLike<Other>): Promise<Result | Other> {
    return this.#result.catch(onFailed);
  }

  finally(onSettled: () => void): Promise<Result> {
    return this.#result.finally(onSettled);
  }

  async #finish(report: Promise<string>, options: ProcessOptions): Promise<Result> {
    const abort = (): void => this.kill();
    const names = (["stdout", "stderr"] as const).filter((name) => options[name] === "capture");
    const captured = Promise.all(names.map(async (name) => [name, await readAll(this.#process[name])]));
    options.signal?.addEventListener("abort", abort);
    const exit = await exitOf(this.#process).finally(() => options.signal?.removeEventListener("abort", abort));
    const failure = parseReport(await report);
    if (failure) throw failure;
    return { ...exit, ...Object.fromEntries(await captured) };
  }
}
