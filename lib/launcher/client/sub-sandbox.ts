// Has the helper carry a plan out in a new sandbox of the Flatpak app that we are in, and stays with it until it ends.

import { VesselError } from "../../cli/errors.ts";
import { reportDescriptor, reportThroughCopy, tellWatcher } from "../../cli/report.ts";
import { helperCommand } from "../../plan/helper.ts";
import { receiveRendezvous, resumeHelper } from "../../plan/rendezvous.ts";
import type { HelperPlan, Step, SubSandbox } from "../../plan/steps.ts";
import { exitStatus } from "../../sys/children.ts";
import { POLLIN } from "../../sys/descriptors.ts";
import type { Environment } from "../../sys/self.ts";
import { sendSignal } from "../../sys/signals.ts";
import { receiveCredentials, SOCK_SEQPACKET, socketPair } from "../../sys/sockets.ts";
import { connectToRemote, type Remote } from "./remote.ts";
import { runCommand } from "./run.ts";
import { FLATPAK_PORTAL_NAME } from "./services.ts";

function connectToPortal(environment: Environment): Remote {
  try {
    return connectToRemote({ kind: "bus", names: [FLATPAK_PORTAL_NAME] }, environment);
  } catch (cause) {
    if (!(cause instanceof VesselError)) throw cause;
    throw new VesselError(cause.message.replace("the launcher", "Flatpak's portal"), {
      code: "PORTAL_UNREACHABLE",
      remedy: "A runtime and --offline need it. Check that flatpak-portal is installed on the host",
      cause,
    });
  }
}

/**
 * A signal through the portal would end the sandbox's outer bwrap and leave the game running.
 * So the helper tells us its pid, and gets signals directly. Those that come sooner wait for it.
 */
function signalDirectly({ connection: { loop } }: Remote, socket: number): (signal: number) => void {
  const held: number[] = [];
  let helper: number | undefined;
  receiveCredentials(socket);
  loop.watch(socket, POLLIN, () => {
    loop.unwatch(socket);
    helper = receiveRendezvous(socket).sender?.pid || undefined;
    if (helper) tellWatcher("supervisor", helper);
    for (const signal of held) if (helper) sendSignal(helper, signal);
    resumeHelper(socket);
  });
  return (signal) => (helper ? sendSignal(helper, signal) : held.push(signal));
}

/** Returns the exit status. */
export async function runInSubSandbox(
  plan: HelperPlan,
  { usr, offline }: SubSandbox,
  environment: Environment,
): Promise<number> {
  const remote = connectToPortal(environment);
  const [ours, theirs] = socketPair(SOCK_SEQPACKET);
  const greeting: Step[] = [
    { op: "rendezvous", socket: theirs, label: "started" },
    { op: "close", fd: theirs },
  ];
  const { argv, descriptors } = helperCommand({ ...plan, steps: [...greeting, ...plan.steps] }, reportDescriptor());
  // Our descriptors are closed once the helper has them.
  reportThroughCopy();
  const status = await runCommand(remote, {
    argv,
    descriptors,
    directories: ["/"],
    changes: new Map(),
    clearsEnvironment: false,
    terminatesAfter: false,
    portal: {
      sharesPids: true,
      usrPath: usr,
      appPath: usr && "",
      offline,
      endsWithCaller: true,
      purpose: "a sub-sandbox",
    },
    bridgesTerminals: false,
    unknownStatus: plan.failureStatus,
    deliver: signalDirectly(remote, ours),
  });
  return exitStatus(status);
}
