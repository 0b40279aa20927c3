// Runs pasta or slirp4netns for as long as one boot of a machine lasts.

import { attempt, toVesselError, VesselError } from "../../../cli/errors.ts";
import { log } from "../../../cli/log.ts";
import type { Cleanup } from "../../../lifetime/cleanup.ts";
import type { StopRequests } from "../../../lifetime/stop-requests.ts";
import { commandSteps } from "../../../plan/command.ts";
import { startPlanOrThrow } from "../../../plan/helper.ts";
import type { UserNetworkAction } from "../../../plan/host-actions.ts";
import type { Step } from "../../../plan/steps.ts";
import { decode } from "../../../sys/bytes.ts";
import { openProcess, waitForChild } from "../../../sys/children.ts";
import {
  closing,
  O_CREAT,
  O_RDONLY,
  O_WRONLY,
  open,
  POLLIN,
  pipe,
  STDERR,
  STDIN,
  STDOUT,
} from "../../../sys/descriptors.ts";
import type { EventLoop } from "../../../sys/event-loop.ts";
import { join } from "../../../sys/paths.ts";
import { SIGNAL, sendSignal } from "../../../sys/signals.ts";
import { descriptorStatus } from "../../../sys/status.ts";
import { trySyscall } from "../../../sys/syscall.ts";
import { INTERFACE } from "./addresses.ts";
import { filterLoopback } from "./loopback-filter.ts";
import { ACTION, READY_DESCRIPTOR, READY_FILE, requireTunDevice } from "./plan.ts";
import { askSlirpToForward, requireFreePorts } from "./ports.ts";

const FAILED = { code: "NETWORK_FAILED" } as const;
const POLL_MILLISECONDS = 2;
const TIMEOUT_SECONDS = 30;
const KEPT_CHARACTERS = 4096;
const QUOTED_LINES = 3;
/** What the programs print even when all is well. */
const NOISE = /^$|to syslog$|tapfd=|is experimental$/;

export interface NetworkRequest {
  /** The first process, which has its network namespace and its ids. */
  readonly leader: number;
  /** The steps into the user's own namespace. A program that starts there is within our reach, however it guards itself. */
  readonly entry: readonly Step[];
  /** Empty, and only ours. */
  readonly directory: string;
  readonly stop: StopRequests;
  readonly cleanup: Cleanup;
}

/** The end of what the program prints. The pipe closes when the program ends. */
class Output {
  hasEnded = false;
  onEnd: (() => void) | undefined;
  #text = "";

  constructor(reader: number, loop: EventLoop, cleanup: Cleanup) {
    const bytes = Buffer.alloc(KEPT_CHARACTERS);
    cleanup.defer(() => loop.unwatch(reader));
    loop.watch(reader, POLLIN, () => {
      const size = trySyscall("read", reader, bytes, bytes.length);
      if (size > 0) this.#text = (this.#text + decode(bytes.subarray(0, size))).slice(-KEPT_CHARACTERS);
      if (size !== 0) return;
      loop.unwatch(reader);
      this.hasEnded = true;
      this.onEnd?.();
    });
  }

  /** To be put after a sentence. */
  get lastWords(): string {
    const lines = this.#text.split("\n").filter((line) => !NOISE.test(line));
    return lines.length > 0 ? `: ${lines.slice(-QUOTED_LINES).join("; ")}` : "";
  }
}

function start(action: UserNetworkAction, request: NetworkRequest, output: number, ready: number): number {
  const { program, path, options } = action;
  const argv = [path, ...options, String(request.leader), ...(program === "pasta" ? [] : [INTERFACE])];
  return closing(open("/dev/null", O_RDONLY), (nothing) => {
    const moves = [
      { from: nothing, to: STDIN },
      { from: output, to: STDOUT },
      { from: output, to: STDERR },
      { from: ready, to: READY_DESCRIPTOR },
    ];
    const steps: Step[] = [
      // Ctrl-C is for us to act on, and a machine needs its network while it shuts down.
      { op: "new-session" },
      ...request.entry,
      { op: "chdir", directories: [request.directory] },
      // The kernel would forget the next step for a program that gains privileges.
      { op: "no-new-privileges" },
      { op: "parent-death", signal: SIGNAL.KILL },
      ...commandSteps({ argv, environment: new Map(), moves }),
    ];
    return startPlanOrThrow({ steps, failureStatus: 1 });
  });
}

function awaitReady(program: string, ready: number, output: Output, stop: StopRequests): void {
  const deadline = performance.now() + TIMEOUT_SECONDS * 1000;
  while (descriptorStatus(ready).size === 0) {
    if (output.hasEnded) throw new VesselError(`${ACTION}: ${program} failed${output.lastWords}`, FAILED);
    if (performance.now() > deadline)
      throw new VesselError(`${ACTION}: ${program} was not ready in ${TIMEOUT_SECONDS} seconds`, FAILED);
    let isDue = false;
    stop.loop.after(POLL_MILLISECONDS, () => {
      isDue = true;
    });
    stop.loop.runUntil(() => isDue);
    stop.throwIfStopped();
  }
}

/** A security module may keep us from the program's descriptors. Its own options still hold then. */
function closeLoopback(program: string, pid: number): void {
  let cause = "it has no tap device open";
  try {
    if (attempt("its tap device", FAILED, () => closing(openProcess(pid), (pidfd) => filterLoopback(pid, pidfd))))
      return;
  } catch (error) {
    cause = toVesselError(error).message;
  }
  log.warning(`Root in the container may reach the host's loopback, because ${program} cannot be filtered: ${cause}`);
}

/** Returns once the network is up. */
export function startUserNetwork(action: UserNetworkAction, request: NetworkRequest): void {
  const { program, ports } = action;
  const { directory, stop, cleanup } = request;
  requireTunDevice();
  attempt(ACTION, FAILED, () => {
    requireFreePorts(action);
    const ready = cleanup.closeLater(open(join(directory, READY_FILE), O_WRONLY | O_CREAT, 0o600));
    const { reader, writer } = pipe();
    const output = new Output(cleanup.closeLater(reader), stop.loop, cleanup);
    const pid = closing(writer, () => start(action, request, writer, ready));
    cleanup.defer(() => {
      sendSignal(pid, SIGNAL.KILL);
      waitForChild(pid);
    });
    awaitReady(program, ready, output, stop);
    closeLoopback(program, pid);
    if (program === "slirp4netns") for (const port of ports) askSlirpToForward(port, directory);
    output.onEnd = () =>
      log.warning(`The container has lost its network, because ${program} exited${output.lastWords}`);
  });
}
