// What a process is doing, and what it would do about SIGTERM, as /proc shows it.
import { listIfPresent, readTextIfPresent } from "../sys/files.ts";
import type { ProcessFacts } from "../sys/processes.ts";
import { SIGNAL, signalSet } from "../sys/signals.ts";

function hasTerm({ pid }: ProcessFacts, set: "ShdPnd" | "SigBlk" | "SigIgn" | "SigCgt"): boolean {
  const digits = new RegExp(`^${set}:\\t(\\w+)$`, "m").exec(readTextIfPresent(`/proc/${pid}/status`) ?? "")?.[1];
  return (BigInt(`0x${digits ?? 0}`) & signalSet([SIGNAL.TERM])) !== 0n;
}

/** Ask while the process is stopped: during sigwait(3), the signals that it awaits do not show as blocked. */
export function reactionToTerm(facts: ProcessFacts): "handles" | "ignores" | "dies" {
  if (hasTerm(facts, "SigCgt") || hasTerm(facts, "SigBlk")) return "handles";
  return hasTerm(facts, "SigIgn") ? "ignores" : "dies";
}

/** One letter for each thread. */
function threadStates({ pid }: ProcessFacts): string {
  const stateOf = (line = ""): string => line.charAt(line.lastIndexOf(")") + 2);
  const threads = listIfPresent(`/proc/${pid}/task`);
  return threads.map(({ name }) => stateOf(readTextIfPresent(`/proc/${pid}/task/${name}/stat`))).join("");
}

export function isStopped(facts: ProcessFacts): boolean {
  return /^[TtZ]*$/.test(threadStates(facts));
}

/** It has taken its SIGTERM, and has gone back to sleep. */
export function hasReacted(facts: ProcessFacts): boolean {
  return !hasTerm(facts, "ShdPnd") && !/[RD]/.test(threadStates(facts));
}

export function isWaitingForChild({ pid }: ProcessFacts): boolean {
  return readTextIfPresent(`/proc/${pid}/wchan`) === "do_wait";
}
