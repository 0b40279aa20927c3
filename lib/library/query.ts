import { VesselError } from "../cli/errors.ts";
import { Child } from "./child.ts";
import type { ProcessOptions } from "./process-options.ts";
import { CommandError } from "./result.ts";
import type { Task } from "./task.ts";

/** The options of a function that asks Vessel something, and runs no command of the caller's. */
export type QueryOptions = Pick<
  ProcessOptions,
  "cwd" | "environment" | "signal" | "timeout" | "gracePeriod" | "stderr" | "executable"
>;

/** Runs a task that has to succeed, and gives its output. */
export async function perform(task: Task, options: ProcessOptions): Promise<string> {
  const streams = { input: undefined, stdin: "null", stdout: "capture" } as const;
  const result = await new Child(task, { ...options, ...streams, throwOnFailure: false });
  options.signal?.throwIfAborted();
  if (result.timedOut) throw new CommandError(result);
  if (result.success) return result.stdout ?? "";
  throw new VesselError(`Cannot ask Vessel: it ended with status ${result.code}`, { code: "QUERY_FAILED" });
}

/** Runs a task that prints JSON. */
export async function query<Answer>(task: Task, options: ProcessOptions): Promise<Answer> {
  return JSON.parse(await perform(task, options));
}
