// Ends a container: first by asking, then by force.

import { VesselError } from "../cli/errors.ts";
import { log } from "../cli/log.ts";
import { quote } from "../cli/quote.ts";
import { closing } from "../sys/descriptors.ts";
import { hasInputWithin } from "../sys/polling.ts";
import { descendantsOf, type ProcessFacts, pinProcess } from "../sys/processes.ts";
import { ownIds } from "../sys/self.ts";
import { restoreDefaultAction, SIGNAL, SignalPipe, sendSignal } from "../sys/signals.ts";
import { syscall, trySyscall } from "../sys/syscall.ts";
import type { Container } from "./find.ts";
import { Terminator } from "./termination.ts";

/** A booted machine has services to stop; systemd allows each of them 90 seconds. */
export const DEFAULT_TIMEOUT_SECONDS = { game: 10, machine: 100 } as const;
const KILL_ROUNDS = 100;
const KILL_ROUND_SECONDS = 0.1;
const LONGEST_POLL_MILLISECONDS = 60_000;
const INTERRUPTIONS = [SIGNAL.HUP, SIGNAL.INT, SIGNAL.QUIT, SIGNAL.TERM];
const UNCHANGED = -1;

/** The record chose the targets, so root signals them with the rights of its author. Only this thread changes. */
function withRightsOf(uid: number, work: () => void): void {
  const isOther = uid !== ownIds().uid;
  const own = { real: syscall("getuid"), effective: ownIds().uid };
  if (isOther) syscall("setresuid", uid, uid, UNCHANGED);
  try {
    work();
  } finally {
    if (isOther) syscall("setresuid", own.real, own.effective, UNCHANGED);
  }
}

function signalAll({ owner }: Container, processes: readonly ProcessFacts[], signals: readonly number[]): void {
  for (const facts of processes) {
    // "vessel stop" may have been typed inside the very container.
    const pidfd = facts.pid === process.pid ? undefined : pinProcess(facts);
    if (pidfd === undefined) continue;
    closing(pidfd, () =>
      withRightsOf(owner.uid, () => {
        for (const signal of signals) trySyscall("pidfd_send_signal", pidfd, signal, 0, 0);
      }),
    );
  }
}

function endsWithin(pidfd: number, seconds: number): boolean {
  const deadline = performance.now() + seconds * 1000;
  do {
    const left = Math.min(Math.max(Math.ceil(deadline - performance.now()), 0), LONGEST_POLL_MILLISECONDS);
    if (hasInputWithin(pidfd, left)) return true;
  } while (performance.now() < deadline);
  return false;
}

/** A game's holder would pass the signal to its first process alone. */
function askGame(container: Container, holderFd: number, secondsLeft: () => number): void {
  // Whatever ends us must not leave the game's processes stopped.
  const interruptions = new SignalPipe();
  const caught: number[] = [];
  for (const signal of INTERRUPTIONS) interruptions.catch(signal);
  const pause = (seconds: number): boolean => {
    caught.push(...interruptions.take());
    return caught.length === 0 && secondsLeft() > 0 && !endsWithin(holderFd, Math.min(seconds, secondsLeft()));
  };
  new Terminator({ signal: (processes, signals) => signalAll(container, processes, signals), pause }).run(
    container.holder,
  );
  for (const signal of INTERRUPTIONS) restoreDefaultAction(signal);
  for (const signal of [...caught, ...interruptions.take()]) sendSignal(process.pid, signal);
}

/** The holder is spared, so that it can reap and clean up. Processes may fork meanwhile, hence the rounds. */
function force(container: Container, holderFd: number): boolean {
  const { record, holder, member } = container;
  for (let round = 0; round < KILL_ROUNDS; round++) {
    signalAll(container, record.kind === "machine" ? [member] : descendantsOf(holder), [SIGNAL.KILL]);
    if (endsWithin(holderFd, KILL_ROUND_SECONDS)) return true;
  }
  return false;
}

/** Returns when the container has ended. */
export function stopContainer(container: Container, timeoutSeconds?: number): void {
  const { record, holder } = container;
  const timeout = timeoutSeconds ?? DEFAULT_TIMEOUT_SECONDS[record.kind];
  const holderFd = pinProcess(holder);
  if (holderFd === undefined) return;
  closing(holderFd, () => {
    const deadline = performance.now() + timeout * 1000;
    const secondsLeft = (): number => (deadline - performance.now()) / 1000;
    // A machine's holder knows how to shut it down.
    signalAll(container, [holder], record.kind === "machine" ? [SIGNAL.TERM, SIGNAL.CONT] : [SIGNAL.CONT]);
    if (record.kind === "game") askGame(container, holderFd, secondsLeft);
    if (endsWithin(holderFd, secondsLeft())) return;
    log.warning(`${quote(record.name)} did not end within ${timeout} seconds, so it is being killed`);
    if (force(container, holderFd)) return;
    throw new VesselError(`Cannot stop ${quote(record.name)}: process ${holder.pid} is still waiting for it`, {
      code: "CONTAINER_NOT_STOPPED",
      remedy: "One of its processes may be stuck on a device or a network file system",
    });
  });
}
