// Starts the container's first process, meets it on its way, and waits for its end.
import { log } from "../../cli/log.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { readReport, startPlan } from "../../plan/helper.ts";
import type { Place } from "../../plan/places.ts";
import { helperKilled, receiveRendezvous, resumeHelper } from "../../plan/rendezvous.ts";
import type { HelperPlan, Step } from "../../plan/steps.ts";
import { openProcess, type WaitStatus, waitForChild } from "../../sys/children.ts";
import { close, closing, POLLIN, pipe } from "../../sys/descriptors.ts";
import { SIGNAL, sendSignal } from "../../sys/signals.ts";
import { receiveCredentials, SOCK_SEQPACKET, socketPair } from "../../sys/sockets.ts";
import type { Machine } from "../machine.ts";

/** A child of ours, so its pid is its own until we reap it. */
export interface FirstProcess {
  readonly pid: number;
  readonly pidfd: number;
}

/** It may return a promise. The first process waits meanwhile. */
type Handler = (first: FirstProcess, descriptor: number) => unknown;

/** The points of a plan at which the first process stops for work on the host. */
export class Meetings {
  readonly ours: number;
  readonly theirs: number;
  readonly #handlers = new Map<string, Handler>();

  constructor(cleanup: Cleanup) {
    [this.ours, this.theirs] = socketPair(SOCK_SEQPACKET);
    cleanup.closeLater(this.ours);
    receiveCredentials(this.ours);
  }

  pause(label: string, handler: Handler): Step {
    this.#handlers.set(label, handler);
    return { op: "rendezvous", socket: this.theirs, label };
  }

  /** The handler gets the master of a new pty, whose slave becomes the process's standard input and output. */
  console(multiplexer: Place, handler: Handler): Step {
    this.#handlers.set("console", handler);
    return { op: "console", socket: this.theirs, label: "console", multiplexer };
  }

  handle(label: string, first: FirstProcess, descriptor = -1): unknown {
    return this.#handlers.get(label)?.(first, descriptor);
  }
}

/** The kernel forgets a parent-death signal when PID 1 changes its ids, so a helper waits to kill it in our stead. */
function startGuardian(pidfd: number, cleanup: Cleanup): void {
  const [ours, theirs] = socketPair(SOCK_SEQPACKET);
  const failure = { severity: "ignored" } as const;
  const steps: Step[] = [
    { op: "new-session" },
    { op: "name", name: "vessel-guardian" },
    { op: "rendezvous", socket: theirs, label: "waiting", failure },
    { op: "signal", pidfd, signal: SIGNAL.KILL, failure },
  ];
  const pid = closing(theirs, () => startPlan({ steps, failureStatus: 1 }));
  cleanup.defer(() => {
    close(ours);
    waitForChild(pid);
  });
}

export class Launch {
  readonly #machine: Machine;
  readonly #meetings: Meetings;
  #first: FirstProcess | undefined;
  #status: WaitStatus | undefined;

  constructor(machine: Machine, meetings: Meetings) {
    this.#machine = machine;
    this.#meetings = meetings;
  }

  /** Returns once the payload has been executed. `variables` are what a stub init shows as its own. */
  async start(plan: HelperPlan, variables: readonly string[]): Promise<FirstProcess> {
    const { ours, theirs } = this.#meetings;
    const report = pipe();
    this.#machine.untilReboot.closeLater(report.reader);
    // The helper exits as soon as it has handed over to the first process.
    waitForChild(closing(theirs, () => closing(report.writer, () => startPlan(plan, report.writer, variables))));
    for (let meeting = receiveRendezvous(ours); meeting.label !== ""; meeting = receiveRendezvous(ours)) {
      this.#first ??= this.#adopt(meeting.sender?.pid ?? 0);
      await this.#meetings.handle(meeting.label, this.#first, meeting.descriptors[0]);
      this.#machine.throwIfStopped();
      resumeHelper(ours);
    }
    const failure = readReport(report.reader);
    if (failure || !this.#first) throw failure ?? helperKilled();
    return this.#first;
  }

  /** Runs the machine's loop for as long as the container lives. */
  wait(first: FirstProcess): WaitStatus {
    const machine = this.#machine;
    let hasEnded = false;
    machine.onStopRequest = () => this.#stop(first);
    if (machine.stopRequests > 0) this.#stop(first);
    machine.loop.watch(first.pidfd, POLLIN, () => {
      hasEnded = true;
    });
    machine.loop.runUntil(() => hasEnded);
    machine.loop.unwatch(first.pidfd);
    return this.end() ?? 0;
  }

  /** Kills the container if it still runs. The kernel lets PID 1 be reaped only after all its other processes. */
  end(): WaitStatus | undefined {
    this.#machine.onStopRequest = undefined;
    if (!this.#first || this.#status !== undefined) return this.#status;
    sendSignal(this.#first.pid, SIGNAL.KILL);
    this.#status = waitForChild(this.#first.pid);
    return this.#status;
  }

  #adopt(pid: number): FirstProcess {
    const pidfd = this.#machine.untilReboot.closeLater(openProcess(pid));
    startGuardian(pidfd, this.#machine.untilReboot);
    return { pid, pidfd };
  }

  #stop({ pid }: FirstProcess): void {
    const signal = this.#machine.stopRequests === 1 ? this.#machine.killSignal : undefined;
    sendSignal(pid, signal ?? SIGNAL.KILL);
    if (signal !== undefined) log.info("Asked the container to shut down. A second signal kills it.");
  }
}
