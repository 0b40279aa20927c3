// A command of Vessel as a child process. The library never execs, exits, blocks or touches its host's signals.
import { Writable } from "node:stream";
import { UsageError, VesselError } from "../cli/errors.ts";
import { decode, toBytes } from "../sys/bytes.ts";
import { awaitableLines, collect, type Lines, splitLines } from "./lines.ts";
import type { ProcessOptions } from "./process-options.ts";
import { CommandError, type Outcome } from "./result.ts";
import { Run } from "./run.ts";
import { signalNumber } from "./signals.ts";
import { ended, joinChunks, toWebStream } from "./streams.ts";
import type { Control, Task } from "./task.ts";

/** Has TypeScript infer `Given` as the type of an argument, which is still checked against the rest of a union. */
export type Inferred<Given> = [Given] extends [never] ? Given : never;

type Present<Given, Key extends string, Mode, Value> = Given extends { readonly [K in Key]: Mode }
  ? { readonly [K in Key]: Value }
  : unknown;

/** The result of a child with the options `Given`: what they capture is present. */
export type OutcomeOf<Given> = Outcome &
  Present<Given, "stdout", "capture", string> &
  Present<Given, "stderr", "capture", string>;

/** The streams that the options `Given` pipe. */
export type StreamsOf<Given> = Present<Given, "stdout", "pipe", ReadableStream<Uint8Array>> &
  Present<Given, "stderr", "pipe", ReadableStream<Uint8Array>> &
  (Given extends { readonly input: string | Uint8Array }
    ? unknown
    : Present<Given, "stdin", "pipe", WritableStream<Uint8Array>>);

/** A child with the options `Given`. */
export type ChildOf<Given> = Child<OutcomeOf<Given>> & StreamsOf<Given>;

/** A running command. Awaiting it gives its result, or throws the `VesselError` of a failed set-up. */
export class Child<Ended extends Outcome = Outcome> implements PromiseLike<Ended>, AsyncDisposable {
  /** The process that supervises the command, or 0 if none could be started. Signal the command with `kill()`. */
  readonly pid: number;
  /** Only with `stdin: "pipe"`. */
  readonly stdin: WritableStream<Uint8Array> | undefined;
  /** Only with `stdout: "pipe"`. */
  readonly stdout: ReadableStream<Uint8Array> | undefined;
  /** Only with `stderr: "pipe"`. */
  readonly stderr: ReadableStream<Uint8Array> | undefined;
  protected readonly control: Control;
  readonly #run: Run;
  readonly #options: ProcessOptions;
  readonly #result: Promise<Ended>;
  #output: Promise<Uint8Array<ArrayBuffer>> | undefined;
  #isOutputTaken = false;

  /** Not for users of the library, who get children from `wrap` and its kin. */
  constructor(task: Task, options: ProcessOptions) {
    const { input, stdin, stdout, stderr } = options;
    this.#run = new Run(task, options);
    this.#options = { ...options };
    this.#output = this.#run.capturedOutput;
    this.control = this.#run.control;
    // The function that has made this child knows from its options which fields the result has.
    this.#result = this.#conclude(options.throwOnFailure ?? false) as Promise<Ended>;
    this.#result.catch(() => {});

    const { child } = this.#run.vessel;
    if (input !== undefined) child?.stdin?.on("error", () => {}).end(toBytes(input));
    this.pid = child?.pid ?? 0;
    if (stdin === "pipe" && input === undefined)
      this.stdin = child?.stdin ? Writable.toWeb(child.stdin) : new WritableStream();
    this.stdout = stdout === "pipe" ? toWebStream(child?.stdout) : undefined;
    this.stderr = stderr === "pipe" ? toWebStream(child?.stderr) : undefined;
  }

  /** Signals the command. SIGKILL ends its descendants too. Does nothing once the command has ended. */
  kill(signal: `SIG${string}` | number = "SIGTERM"): void {
    this.#run.signal(signalNumber(signal));
  }

  /** All of standard output. This and its kin throw a `CommandError` unless the command succeeds. */
  async bytes(): Promise<Uint8Array<ArrayBuffer>> {
    this.#output ??= collect(this.#takeOutput()).then(joinChunks);
    const bytes = await this.#output;
    await this.#concludeReading();
    return bytes;
  }

  /** All of standard output, with its last newline. */
  async text(): Promise<string> {
    return decode(await this.bytes());
  }

  /** Standard output, parsed. `Value` is not checked. */
  async json<Value = unknown>(): Promise<Value> {
    const text = await this.text();
    try {
      return JSON.parse(text);
    } catch (cause) {
      const message = `Cannot read the command's output as JSON: ${(cause as Error).message}`;
      throw new VesselError(message, { code: "OUTPUT_NOT_JSON", cause });
    }
  }

  /** The lines of standard output, without their endings. Leaving a `for await` loop closes the pipe. */
  lines(): Lines {
    return awaitableLines(this.#linesOf(this.#output ?? this.#takeOutput()));
  }

  // biome-ignore lint/suspicious/noThenProperty: a child is meant to be awaited.
  then<Value = Ended, Other = never>(
    onEnded?: ((result: Ended) => Value | PromiseLike<Value>) | null,
    onFailed?: ((error: unknown) => Other | PromiseLike<Other>) | null,
  ): Promise<Value | Other> {
    return this.#result.then(onEnded, onFailed);
  }

  catch<Other>(onFailed: (error: unknown) => Other | PromiseLike<Other>): Promise<Ended | Other> {
    return this.#result.catch(onFailed);
  }

  finally(onSettled: () => void): Promise<Ended> {
    return this.#result.finally(onSettled);
  }

  /** For `await using`: ends the command as an abort does, waits for that, and closes its streams. */
  async [Symbol.asyncDispose](): Promise<void> {
    this.#run.stop("aborted");
    await this.#result.catch(() => {});
    this.#run.vessel.closeStreams();
  }

  async #conclude(throwsOnFailure: boolean): Promise<Outcome> {
    const outcome = await this.#run.outcome();
    if (outcome.success || !throwsOnFailure) return outcome;
    throw new CommandError(outcome, outcome.aborted ? this.#options.signal?.reason : undefined);
  }

  /** Output comes without a status, so by default a failure is thrown. */
  #concludeReading(): Promise<Outcome> {
    return this.#conclude(this.#options.throwOnFailure ?? true);
  }

  async *#linesOf(output: Promise<Uint8Array> | AsyncIterable<Uint8Array>): AsyncGenerator<string> {
    yield* splitLines(output instanceof Promise ? [await output] : output);
    await this.#concludeReading();
  }

  #takeOutput(): AsyncIterable<Uint8Array> {
    const { vessel } = this.#run;
    if (this.#isOutputTaken || this.stdout?.locked)
      throw new UsageError("Cannot read the command's output: it is being read already");
    const source = this.stdout ? vessel.child?.stdout : vessel.takeSpare();
    if (vessel.child && !source) {
      const remedy = 'Call this at once on a child without the option stdout, or set that to "pipe" or "capture"';
      throw new UsageError("Cannot read the command's output: it has gone elsewhere", remedy);
    }
    this.#isOutputTaken = true;
    this.#run.lastUntil(ended(source));
    return (this.stdout ?? toWebStream(source)).values();
  }
}
