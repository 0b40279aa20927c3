// `spawn --cleanup`: removes what a killed run has left on the host. A machine that still runs keeps what it holds.

import type { Invocation } from "../../cli/command.ts";
import { VesselError } from "../../cli/errors.ts";
import { Cleanup } from "../../lifetime/cleanup.ts";
import { isPrivileged } from "../../plan/namespaces.ts";
import type { Environment } from "../../sys/self.ts";
import { ownSharedDirectories } from "../mounts/shared-directories.ts";
import { derivedName, locateRoot } from "../root/locate.ts";
import { refuseIf } from "../settings/options/check.ts";
import type { SpawnFlags } from "../settings/options/table.ts";
import type { RootLocation } from "../settings/settings.ts";

/** A unit runs this after each stop, by which time the machine's tree may be gone. */
async function findRoot(options: SpawnFlags, environment: Environment): Promise<RootLocation | undefined> {
  try {
    return (await locateRoot(options, undefined, environment)).root;
  } catch (error) {
    if (options.machine && error instanceof VesselError && error.code === "ROOT_MISSING") return undefined;
    throw error;
  }
}

export async function cleanUp(options: SpawnFlags, invocation: Invocation): Promise<number> {
  const { machine, directory, image, mstack, dryRun } = options;
  refuseIf(
    !machine && !directory && !image && !mstack,
    "Cannot clean up: nothing names the machine",
    "Add --machine, --directory or --image",
  );
  refuseIf(dryRun, "Cannot combine --cleanup with --dry-run");
  const root = await findRoot(options, invocation.environment);
  const name = machine || (root && derivedName(root));
  const cleanup = new Cleanup();
  try {
    if (name && isPrivileged()) ownSharedDirectories(name, cleanup);
  } finally {
    await cleanup.run();
  }
  return 0;
}
