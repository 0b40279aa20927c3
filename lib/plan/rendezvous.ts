// Helpers that work for a planner which stays resident, and that pause at a rendezvous with it.
import { VesselError } from "../cli/errors.ts";
import { decode } from "../sys/bytes.ts";
import { waitForChild } from "../sys/children.ts";
import { close, closing, pipe } from "../sys/descriptors.ts";
import { orUndefined } from "../sys/errno.ts";
import { type Received, receiveMessage, SOCK_SEQPACKET, sendMessage, socketPair } from "../sys/sockets.ts";
import { readReport, runPlan, startPlan } from "./helper.ts";
import type { Step } from "./steps.ts";

const LONGEST_LABEL = 256;

export function helperKilled(): VesselError {
  return new VesselError("Cannot set up the container: the helper was killed by a signal", { code: "INTERRUPTED" });
}

/** Waits for a "rendezvous" or "console" step. The label is empty if the helper has gone. */
export function receiveRendezvous(socket: number): Pick<Received, "descriptors" | "sender"> & { label: string } {
  const bytes = Buffer.alloc(LONGEST_LABEL);
  const { size = 0, descriptors = [], sender } = orUndefined(() => receiveMessage(socket, bytes), "ECONNRESET") ?? {};
  return { label: decode(bytes.subarray(0, size)), descriptors, sender };
}

/** Lets the helper go on. */
export function resumeHelper(socket: number): void {
  orUndefined(() => sendMessage(socket, Uint8Array.of(1)), "EPIPE", "ECONNRESET");
}

/** Has a helper take `steps`, and waits for it. A failed step is thrown. */
export function runSteps(steps: readonly Step[]): void {
  if (runPlan({ steps, failureStatus: 1 }) !== 0) throw helperKilled();
}

/** Has a helper take `steps` and stay for as long as `use` runs, which can reach its namespaces by its pid. */
export function withPausedHelper<T>(steps: readonly Step[], use: (pid: number) => T): T {
  const [ours, theirs] = socketPair(SOCK_SEQPACKET);
  const report = pipe();
  let pid: number | undefined;
  try {
    const pause: Step = { op: "rendezvous", socket: theirs, label: "paused", failure: { severity: "ignored" } };
    const start = (): number => startPlan({ steps: [...steps, pause], failureStatus: 1 }, report.writer);
    pid = closing(theirs, () => closing(report.writer, start));
    if (receiveRendezvous(ours).label === "") throw readReport(report.reader) ?? helperKilled();
    return use(pid);
  } finally {
    close(ours);
    close(report.reader);
    if (pid !== undefined) waitForChild(pid);
  }
}
