// Signals all that a process has started. SIGKILL and SIGSTOP cannot be passed on by a supervisor.
import { closing } from "../sys/descriptors.ts";
import { hasInputWithin } from "../sys/polling.ts";
import { descendantsOf, type ProcessFacts, pinProcess } from "../sys/processes.ts";
import { SIGNAL } from "../sys/signals.ts";
import { trySyscall } from "../sys/syscall.ts";

const MOST_ROUNDS = 50;
const ROUND_MILLISECONDS = 100;

function withPinned(facts: ProcessFacts, use: (pidfd: number) => boolean): boolean {
  const pidfd = pinProcess(facts);
  return pidfd !== undefined && closing(pidfd, use);
}

function send(facts: ProcessFacts, signal: number): boolean {
  return withPinned(facts, (pidfd) => trySyscall("pidfd_send_signal", pidfd, signal, 0, 0) === 0);
}

/** Processes may fork meanwhile, hence the rounds. */
export function signalDescendants(top: ProcessFacts, signal: number): void {
  const seen = new Set<number>();
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const fresh = descendantsOf(top).filter(({ pid }) => !seen.has(pid));
    if (fresh.length === 0) return;
    for (const each of fresh) {
      seen.add(each.pid);
      send(each, signal);
    }
  }
}

/** `top` is a subreaper. It is stopped first and killed last, so that no orphan gets out of sight. */
export function killTree(top: ProcessFacts): void {
  send(top, SIGNAL.STOP);
  // A process that forks and exits while /proc is being read can be missed once, so two rounds must find nothing.
  for (let round = 0, emptyRounds = 0; round < MOST_ROUNDS && emptyRounds < 2; round++) {
    const last = descendantsOf(top)
      .filter((each) => send(each, SIGNAL.KILL))
      .at(-1);
    emptyRounds = last ? 0 : emptyRounds + 1;
    if (last) withPinned(last, (pidfd) => hasInputWithin(pidfd, ROUND_MILLISECONDS));
  }
  send(top, SIGNAL.KILL);
}
