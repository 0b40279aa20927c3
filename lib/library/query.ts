import { VesselError } from "../cli/errors.ts";
import { Child, type ProcessOptions, type Task } from "./child.ts";

/** Runs a command that prints JSON. */
export async function query<Answer>(task: Task, options: ProcessOptions): Promise<Answer> {
  const { code, stdout = "" } = await new Child(task, {
    ...options,
    input: undefined,
    stdin: "null",
    stdout: "capture",
  });
  options.signal?.throwIfAborted();
  if (code !== 0) throw new VesselError(`Cannot ask Vessel: it ended with status ${code}`, { code: "QUERY_FAILED" });
  return JSON.parse(stdout);
}
