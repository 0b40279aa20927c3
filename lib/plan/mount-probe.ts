// Asks a mount's server from another process, because a call that gets no answer cannot be given up.
import { integers } from "../sys/bytes.ts";
import { openProcess, reapChild } from "../sys/children.ts";
import { closing, O_RDWR, open, POLLIN, poll, STDERR, STDIN, STDOUT } from "../sys/descriptors.ts";
import { SIGNAL, sendSignal } from "../sys/signals.ts";
import { startPlan } from "./helper.ts";
import type { Step } from "./steps.ts";

const ANSWER_MILLISECONDS = 1000;
const EXIT_MILLISECONDS = 100;

function endsWithin(pidfd: number, milliseconds: number): boolean {
  const wait = (): number => poll(integers(pidfd, POLLIN), 1, milliseconds);
  const ready = wait();
  // A signal may have cut the wait short.
  return (ready < 0 ? wait() : ready) > 0;
}

/** The process may outlive the launch, so it lets go of our output, whose end somebody may be waiting for. */
function startProbe(paths: readonly string[]): number {
  return closing(open("/dev/null", O_RDWR), (from) => {
    const streams = [STDIN, STDOUT, STDERR].map((to) => ({ from, to }));
    const questions = paths.map((path): Step => ({ op: "statfs", path, failure: { severity: "ignored" } }));
    return startPlan({ steps: [{ op: "descriptors", moves: streams }, ...questions], failureStatus: 1 });
  });
}

/** Whether the file systems at all of these paths answer in time. An error is an answer too. */
export function mountsRespond(paths: readonly string[]): boolean {
  const pid = startProbe(paths);
  return closing(openProcess(pid), (pidfd) => {
    const hasAnswered = endsWithin(pidfd, ANSWER_MILLISECONDS);
    if (!hasAnswered && sendSignal(pid, SIGNAL.KILL)) endsWithin(pidfd, EXIT_MILLISECONDS);
    reapChild(pid);
    return hasAnswered;
  });
}
