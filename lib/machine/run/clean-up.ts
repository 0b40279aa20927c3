// `spawn --cleanup`: removes what a killed run has left on the host. A machine that still runs keeps what it holds.

import type { Invocation } from "../../cli/command.ts";
import { VesselError } from "../../cli/errors.ts";
import { Cleanup } from "../../lifetime/cleanup.ts";
import { StopRequests } from "../../lifetime/stop-requests.ts";
import { isPrivileged } from "../../plan/namespaces.ts";
import { EventLoop } from "../../sys/event-loop.ts";
import { absolutePath } from "../../sys/files.ts";
import { join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { absoluteVariable } from "../../sys/user.ts";
import { ownSharedDirectories } from "../mounts/shared-directories.ts";
import { derivedName, locateRoot, machinesDirectory } from "../root/locate.ts";
import { removeAbandonedLocks } from "../root/locks.ts";
import { removeAbandonedCopies } from "../root/scratch.ts";
import { TreeWorker } from "../root/worker.ts";
import { refuseIf } from "../settings/options/check.ts";
import type { SpawnFlags } from "../settings/options/table.ts";
import type { RootLocation } from "../settings/settings.ts";
import { acquirePrivileges } from "../users/setup-privileges.ts";

/** A unit runs this after each stop, by which time the machine's tree may be gone. */
async function findRoot(options: SpawnFlags, environment: Environment): Promise<RootLocation | undefined> {
  try {
    return (await locateRoot(options, undefined, environment)).root;
  } catch (error) {
    if (options.machine && error instanceof VesselError && error.code === "ROOT_MISSING") return undefined;
    throw error;
  }
}

/** Where a tree that is gone, or was never finished, would be. */
function expectedPath({ directory, image, mstack, machine = "" }: SpawnFlags, environment: Environment): string {
  return absolutePath(directory ?? image ?? mstack ?? join(machinesDirectory(environment), machine));
}

async function removeFiles(rootPath: string, invocation: Invocation, cleanup: Cleanup): Promise<void> {
  const { environment } = invocation;
  const privileges = await acquirePrivileges(environment, cleanup);
  const worker = new TreeWorker(privileges, invocation, new StopRequests(new EventLoop(), "Cannot clean up"));
  removeAbandonedCopies(absoluteVariable(environment, "TMPDIR"), rootPath, worker.remover("remove"));
  removeAbandonedLocks(rootPath, privileges.isRootless);
}

export async function cleanUp(options: SpawnFlags, invocation: Invocation): Promise<number> {
  const { machine, directory, image, mstack, dryRun } = options;
  refuseIf(
    !machine && !directory && !image && !mstack,
    "Cannot clean up: no machine was given",
    "Add --machine, --directory or --image",
  );
  refuseIf(dryRun, "Cannot combine --cleanup with --dry-run");
  const root = await findRoot(options, invocation.environment);
  const name = machine || (root && derivedName(root));
  const cleanup = new Cleanup();
  try {
    if (name && isPrivileged()) ownSharedDirectories(name, cleanup);
    await removeFiles(root?.path ?? expectedPath(options, invocation.environment), invocation, cleanup);
  } finally {
    await cleanup.run();
  }
  return 0;
}
