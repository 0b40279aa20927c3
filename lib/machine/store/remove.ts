// `vessel machines remove`. A tree loses its name before its first file, so that half of one is never taken for a machine.

import type { Invocation } from "../../cli/command.ts";
import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { type Cleanup, withCleanup } from "../../lifetime/cleanup.ts";
import { type Remover, removeAbandoned, setAside } from "../../lifetime/locked-directories.ts";
import { StopRequests } from "../../lifetime/stop-requests.ts";
import { O_DIRECTORY, O_RDONLY, open } from "../../sys/descriptors.ts";
import { EventLoop } from "../../sys/event-loop.ts";
import { removeFile } from "../../sys/files.ts";
import { dirname, join } from "../../sys/paths.ts";
import { requireStatus } from "../../sys/status.ts";
import { DRAFT_PREFIX } from "../root/scratch.ts";
import { TreeWorker } from "../root/worker.ts";
import { acquirePrivileges, needsRoot, type SetupPrivileges } from "../users/setup-privileges.ts";
import { findStoredTree, holdTree, refuseInUse, refuseMounts, type StoredTree } from "./stored.ts";

const FAILED = { code: "ROOT_NOT_REMOVED" } as const;

export interface RemoveRequest {
  readonly name: string;
  /** Asked when nothing else stands in the way. */
  readonly isConfirmed: (tree: StoredTree) => boolean;
}

function requireOwn({ name, root }: StoredTree, { isRootless, maps }: SetupPrivileges): void {
  const { uid } = requireStatus(root);
  if (!isRootless || maps.uids.some(({ outside, count }) => uid >= outside && uid < outside + count)) return;
  throw needsRoot(`Cannot remove the machine ${quote(name)}`, `it belongs to the id ${uid}, which is not one of yours`);
}

/** The locks go with the name, so that an interrupted removal leaves no lock file. */
function takeNameAway(tree: StoredTree, parent: number, action: string, cleanup: Cleanup): Promise<string> {
  return withCleanup(async (locks) => {
    holdTree(tree, "exclusive", action, locks);
    // The question may have been open for long.
    refuseMounts(tree.root, action, false);
    return attempt(action, FAILED, () => setAside(parent, tree.name, DRAFT_PREFIX, cleanup));
  });
}

async function deleteTree(tree: StoredTree, action: string, remove: Remover, cleanup: Cleanup): Promise<void> {
  const directory = dirname(tree.path);
  const parent = cleanup.closeLater(attempt(action, FAILED, () => open(directory, O_RDONLY | O_DIRECTORY)));
  removeAbandoned(directory, DRAFT_PREFIX, remove);
  const hidden = await takeNameAway(tree, parent, action, cleanup);
  const remedy = `What is left of it is in ${quote(join(directory, hidden))}`;
  attempt(action, { ...FAILED, remedy }, () => remove(parent, hidden));
}

export async function removeMachine(
  { name, isConfirmed }: RemoveRequest,
  invocation: Invocation,
  cleanup: Cleanup,
): Promise<StoredTree> {
  const action = `Cannot remove the machine ${quote(name)}`;
  const tree = attempt(action, FAILED, () => findStoredTree(name, action, invocation.environment));
  const confirm = (): void => {
    if (isConfirmed(tree)) return;
    throw new VesselError(`${action}: it was not confirmed`, {
      code: "NOT_CONFIRMED",
      remedy: 'Answer "y", or give --yes',
    });
  };
  if (tree.path !== tree.root) {
    confirm();
    attempt(action, FAILED, () => removeFile(tree.path));
    return tree;
  }
  const privileges = await acquirePrivileges(invocation.environment, cleanup);
  requireOwn(tree, privileges);
  refuseInUse(tree, action);
  refuseMounts(tree.root, action, false);
  confirm();
  const worker = new TreeWorker(privileges, invocation, new StopRequests(new EventLoop(), action));
  await deleteTree(tree, action, worker.remover("remove"), cleanup);
  return tree;
}
