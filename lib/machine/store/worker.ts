// Starts a second Vessel for work that needs all of the user's ids, or that is to be confined, and takes its answer.

import type { Invocation } from "../../cli/command.ts";
import { type ErrorDetails, VesselError } from "../../cli/errors.ts";
import { isLogged } from "../../cli/log.ts";
import { eraseProgress } from "../../cli/progress.ts";
import { parseReport } from "../../cli/report-format.ts";
import type { StopRequests } from "../../lifetime/stop-requests.ts";
import { commandSteps } from "../../plan/command.ts";
import { startPlanOrThrow } from "../../plan/helper.ts";
import type { Step } from "../../plan/steps.ts";
import { decode } from "../../sys/bytes.ts";
import { exitStatus, waitForChild } from "../../sys/children.ts";
import { closing, MFD_CLOEXEC, readAt, STDIN, sealedMemoryFile } from "../../sys/descriptors.ts";
import { SIGNAL, sendSignal } from "../../sys/signals.ts";
import { descriptorStatus } from "../../sys/status.ts";
import { syscall, trySyscall } from "../../sys/syscall.ts";

const WORKER_COMMAND = "machines-worker";
/** The worker reads its request from the first as JSON, and writes JSON or the report of a failure to the second. */
export const WORKER_REQUEST = 3;
export const WORKER_ANSWER = 4;
export const WORKER_TASKS = ["unpack", "measure"] as const;
const PR_SET_CHILD_SUBREAPER = 36;

export interface WorkerCall {
  readonly task: (typeof WORKER_TASKS)[number];
  readonly request: unknown;
  /** What gives the worker its ids and its view. */
  readonly steps: readonly Step[];
  readonly input?: number | undefined;
  readonly invocation: Pick<Invocation, "self" | "environment">;
  readonly stop: StopRequests;
  /** For a worker that ends without a word. */
  readonly failure: ErrorDetails & { readonly action: string };
}

function startWorker({ task, request, steps, input, invocation }: WorkerCall, answer: number): number {
  const argv = [...invocation.self, WORKER_COMMAND, ...(isLogged("info") ? ["--verbose"] : []), task];
  return closing(sealedMemoryFile("request", JSON.stringify(request)), (fd) => {
    const moves = [
      { from: fd, to: WORKER_REQUEST },
      { from: answer, to: WORKER_ANSWER },
      ...(input === undefined ? [] : [{ from: input, to: STDIN }]),
    ];
    const command = commandSteps({ argv, environment: invocation.environment, moves, keepsUmask: true });
    return startPlanOrThrow({
      steps: [{ op: "new-session" }, ...steps, { op: "parent-death", signal: SIGNAL.KILL }, ...command],
      failureStatus: 1,
    });
  });
}

/** Returns the worker's status once its programs have gone too, so that none writes to a tree that is being removed. */
function awaitGroup(pid: number, stop: StopRequests): number {
  let status: number;
  try {
    stop.awaitOrKill(pid);
  } finally {
    sendSignal(-pid, SIGNAL.KILL);
    status = exitStatus(waitForChild(pid));
    while (trySyscall("wait4", -pid, 0, 0, 0) > 0);
  }
  return status;
}

export function callWorker<Answer>(call: WorkerCall): Answer {
  const { stop, failure } = call;
  syscall("prctl", PR_SET_CHILD_SUBREAPER, 1);
  return closing(syscall("memfd_create", "answer", MFD_CLOEXEC), (answer) => {
    const pid = startWorker(call, answer);
    const status = awaitGroup(pid, stop);
    if (stop.count > 0) eraseProgress();
    stop.throwIfStopped();
    const text = decode(readAt(answer, 0, descriptorStatus(answer).size));
    if (status === 0) return JSON.parse(text);
    throw parseReport(text) ?? new VesselError(`${failure.action}: its worker ended with status ${status}`, failure);
  });
}
