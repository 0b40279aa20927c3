// `vessel machines`.

import type { Invocation } from "../../cli/command.ts";
import { attempt, VesselError } from "../../cli/errors.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { StopRequests } from "../../lifetime/stop-requests.ts";
import { isPrivileged } from "../../plan/namespaces.ts";
import { findContainers } from "../../running/find.ts";
import { EventLoop } from "../../sys/event-loop.ts";
import { isTreeLocked } from "../root/locks.ts";
import { acquirePrivileges } from "../users/setup-privileges.ts";
import { type Measures, measureTree } from "./measure.ts";
import { storedTrees } from "./stored.ts";
import { callWorker } from "./worker.ts";

const FAILURE = { action: "Cannot list the machines", code: "SYSTEM_CALL_FAILED" } as const;

export interface ListedMachine extends Measures {
  readonly name: string;
  readonly path: string;
  /** A "busy" tree is held by something that `vessel ps` does not show, such as an export or systemd-nspawn. */
  readonly state: "running" | "busy" | "stopped";
}

async function measure(roots: readonly string[], invocation: Invocation, cleanup: Cleanup): Promise<Measures[]> {
  if (isPrivileged() || roots.length === 0) return roots.map(measureTree);
  try {
    const { entry: steps } = await acquirePrivileges(invocation.environment, cleanup);
    const stop = new StopRequests(new EventLoop(), FAILURE.action);
    return callWorker<Measures[]>({ task: "measure", request: roots, steps, invocation, stop, failure: FAILURE });
  } catch (error) {
    if (error instanceof VesselError && error.code === "USER_NAMESPACES_UNAVAILABLE") return roots.map(measureTree);
    throw error;
  }
}

export async function listMachines(invocation: Invocation, cleanup: Cleanup): Promise<ListedMachine[]> {
  const trees = attempt(FAILURE.action, FAILURE, () => storedTrees(invocation.environment));
  const roots = trees.map(({ root }) => root);
  const measures = await measure(roots, invocation, cleanup);
  const running = findContainers().flatMap(({ record }) => (record.kind === "machine" ? [record.storage] : []));
  return trees.map(({ name, path, root }, index) => {
    const state = running.includes(root) ? "running" : isTreeLocked(root) ? "busy" : "stopped";
    return { name, path, system: null, bytes: 0, ...measures[index], state };
  });
}
