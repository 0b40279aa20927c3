// Tasks that are Vessel's own work, and run no command of the caller's.
import { types } from "node:util";
import { UsageError, VesselError } from "../cli/errors.ts";
import { Child } from "./child.ts";
import type { ProcessOptions } from "./process-options.ts";
import { CommandError } from "./result.ts";
import type { Task } from "./task.ts";

/** The options of a function that gives an answer, and not a child. */
export type QueryOptions = Pick<
  ProcessOptions,
  "cwd" | "environment" | "signal" | "timeout" | "gracePeriod" | "stderr" | "executable"
>;

/** The caller's streams for a task's standard input and output. If one of them fails, its error is thrown. */
export interface Ends {
  readonly from?: ReadableStream<Uint8Array> | undefined;
  readonly to?: WritableStream<Uint8Array> | undefined;
}

interface Reader {
  read(): Promise<{ readonly done: boolean; readonly value?: unknown }>;
}

/** Unlike pipeTo, leaves the child's input open if the source fails: what broke off must not look complete. */
async function feed(child: Child, reader: Reader): Promise<void> {
  const writer = child.stdin?.getWriter();
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    if (!types.isUint8Array(chunk.value)) throw new UsageError("Cannot use the stream: its chunks must be bytes");
    // A child that reads no more has its reason in its result.
    const isWritten = await writer?.write(chunk.value).then(
      () => true,
      () => false,
    );
    if (!isWritten) return;
  }
  await writer?.close().catch(() => {});
}

/** Gives the output of a child that has to succeed. */
async function answerOf(child: Child, { signal }: ProcessOptions): Promise<string> {
  const result = await child;
  signal?.throwIfAborted();
  if (result.timedOut) throw new CommandError(result);
  if (result.success) return result.stdout ?? "";
  throw new VesselError(`Cannot ask Vessel: it ended with status ${result.code}`, { code: "QUERY_FAILED" });
}

/** Runs a task that has to succeed, and gives its output unless that goes to a stream. */
export async function perform(task: Task, options: ProcessOptions, { from, to }: Ends = {}): Promise<string> {
  const streams = { input: undefined, stdin: from ? "pipe" : "null", stdout: to ? "pipe" : "capture" } as const;
  const child = new Child(task, { ...options, ...streams, throwOnFailure: false });
  const reader = from?.getReader();
  const answer = answerOf(child, options);
  const written = to && child.stdout?.pipeTo(to, { preventClose: true });
  try {
    // Vessel need not read its input to the end, so only a failure of the feeding counts.
    const fed = reader ? Promise.race([answer, feed(child, reader)]) : undefined;
    const [output] = await Promise.all([answer, fed, written]);
    await to?.close();
    return output;
  } catch (error) {
    await child[Symbol.asyncDispose]();
    await written?.catch(() => {});
    await to?.abort(error).catch(() => {});
    throw error;
  } finally {
    reader?.cancel().catch(() => {});
  }
}

/** Runs a task that prints JSON. */
export async function query<Answer>(task: Task, options: ProcessOptions, ends?: Ends): Promise<Answer> {
  return JSON.parse(await perform(task, options, ends));
}
