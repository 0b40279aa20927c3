// Starts the helper, serves the first process at each rendezvous, and waits for its end.

import { log } from "../../cli/log.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { readReport, startPlan } from "../../plan/helper.ts";
import type { HostAction } from "../../plan/host-actions.ts";
import { helperKilled, receiveRendezvous, resumeHelper } from "../../plan/rendezvous.ts";
import type { WaitStatus } from "../../sys/children.ts";
import { openProcess, waitForChild } from "../../sys/children.ts";
import { close, POLLIN, pipe } from "../../sys/descriptors.ts";
import { orUndefined } from "../../sys/errno.ts";
import { SIGNAL, sendSignal } from "../../sys/signals.ts";
import { receiveCredentials, SOCK_SEQPACKET, sendMessage, socketPair } from "../../sys/sockets.ts";
import type { FirstProcess } from "./host-actions.ts";
import { HostActionRunner } from "./host-actions.ts";
import type { Boot, BootPlan } from "./plan.ts";
import type { Session } from "./session.ts";

function socketsFor(cleanup: Cleanup): { ours: number; theirs: number } {
  const [ours, theirs] = socketPair(SOCK_SEQPACKET);
  cleanup.closeLater(ours);
  receiveCredentials(ours);
  return { ours, theirs };
}

function hostActionsAt({ inside }: BootPlan, label: string): readonly HostAction[] {
  return inside.flatMap((step) => ("label" in step && step.label === label ? (step.host ?? []) : []));
}

export class Launch {
  readonly #session: Session;
  readonly #cleanup: Cleanup;
  readonly #rendezvous: { ours: number; theirs: number };
  readonly #guardian: { ours: number; theirs: number };
  #guardianPid: number | undefined;
  #first: FirstProcess | undefined;
  #status: WaitStatus | undefined;

  constructor(session: Session, cleanup: Cleanup) {
    this.#session = session;
    this.#cleanup = cleanup;
    // The guardian exits when our end of its socket closes, and cleanups run latest first.
    cleanup.defer(() => this.#guardianPid && waitForChild(this.#guardianPid));
    this.#guardian = socketsFor(cleanup);
    this.#rendezvous = socketsFor(cleanup);
  }

  /** The helper's ends, for the plan to name. */
  get sockets(): Boot["sockets"] {
    return { rendezvous: this.#rendezvous.theirs, guardian: this.#guardian.theirs };
  }

  /** Returns once the payload has been executed. `variables` are what a stub init shows as its own. */
  async start(plan: BootPlan, variables: readonly string[]): Promise<FirstProcess> {
    const { ours } = this.#rendezvous;
    const report = this.#startHelper(plan, variables);
    let runner: HostActionRunner | undefined;
    for (let pause = receiveRendezvous(ours); pause.label !== ""; pause = receiveRendezvous(ours)) {
      const [attached = -1] = pause.descriptors;
      try {
        this.#first ??= this.#takeCharge(pause.sender?.pid ?? 0);
        runner ??= new HostActionRunner(this.#session, plan.cgroups, this.#first, this.#cleanup);
        for (const action of hostActionsAt(plan, pause.label)) await runner.run(action, attached);
      } finally {
        for (const fd of pause.descriptors) close(fd);
      }
      this.#session.stop.throwIfStopped();
      resumeHelper(ours);
    }
    const failure = readReport(report);
    if (failure || !this.#first) throw failure ?? helperKilled();
    return this.#first;
  }

  /** Runs the event loop for as long as the container lives. */
  wait(first: FirstProcess): WaitStatus {
    const { stop } = this.#session;
    let hasEnded = false;
    stop.onRequest = () => this.#stop(first);
    if (stop.count > 0) this.#stop(first);
    stop.loop.watch(first.pidfd, POLLIN, () => {
      hasEnded = true;
    });
    stop.loop.runUntil(() => hasEnded);
    stop.loop.unwatch(first.pidfd);
    return this.end() ?? 0;
  }

  /** Kills the container if it still runs. The kernel lets PID 1 be reaped only after all its other processes. */
  end(): WaitStatus | undefined {
    this.#session.stop.onRequest = undefined;
    if (!this.#first || this.#status !== undefined) return this.#status;
    sendSignal(this.#first.pid, SIGNAL.KILL);
    this.#status = waitForChild(this.#first.pid);
    return this.#status;
  }

  /** Returns the descriptor on which a failed step is reported. */
  #startHelper(plan: BootPlan, variables: readonly string[]): number {
    const { reader, writer } = pipe();
    this.#cleanup.closeLater(reader);
    let helper: number;
    try {
      helper = startPlan(plan, writer, variables);
    } finally {
      for (const fd of [writer, this.#rendezvous.theirs, this.#guardian.theirs]) close(fd);
    }
    // It exits as soon as it has handed over to the first process.
    waitForChild(helper);
    this.#guardianPid = receiveRendezvous(this.#guardian.ours).sender?.pid;
    return reader;
  }

  /** From here on, the guardian kills the first process if we die. */
  #takeCharge(pid: number): FirstProcess {
    const pidfd = this.#cleanup.closeLater(openProcess(pid));
    orUndefined(() => sendMessage(this.#guardian.ours, Uint8Array.of(1), [pidfd]), "EPIPE", "ECONNRESET");
    return { pid, pidfd };
  }

  #stop({ pid }: FirstProcess): void {
    const { stop, machine } = this.#session;
    const signal = stop.count === 1 ? machine.killSignal : undefined;
    sendSignal(pid, signal ?? SIGNAL.KILL);
    if (signal !== undefined) log.info("Asked the container to shut down. A second signal kills it.");
  }
}
