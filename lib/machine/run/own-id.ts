// Decides where an ordinary user's own id has to be freed for --bind-user, and has that done and undone.

import { log } from "../../cli/log.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { realPath } from "../../sys/files.ts";
import { idOutside } from "../../sys/id-maps.ts";
import { ownIds } from "../../sys/self.ts";
import { linkStatusOf, statusOf } from "../../sys/status.ts";
import type { Scratch } from "../root/scratch.ts";
import { Snapshot } from "../root/snapshot.ts";
import type { RootSource } from "../root/source.ts";
import type { TreeWorker } from "../root/worker.ts";
import type { ContainerIds } from "../users/container-ids.ts";
import { needsRoot, type SetupPrivileges } from "../users/setup-privileges.ts";
import { JOURNAL_NAME } from "../users/shift-journal.ts";
import { SPARE_ID, withOwnIdFreed } from "../users/subordinate.ts";
import { isTreeWritten, type Machine } from "./machine.ts";

interface Held {
  readonly machine: Machine;
  readonly worker: TreeWorker;
  readonly source: RootSource;
  readonly scratch: Scratch;
  readonly snapshot: Snapshot | undefined;
  readonly ids: ContainerIds;
  readonly cleanup: Cleanup;
}

/** Gives root's files back to the user, if a killed run has not. Without locks, that run may still be going. */
export function repairOwnId(machine: Machine, { maps }: SetupPrivileges, worker: TreeWorker): void {
  const { path } = machine.root;
  if (!machine.isRootless || machine.isDryRun || !isTreeWritten(machine) || !machine.variables.takesLocks) return;
  const spare = idOutside(maps.uids, SPARE_ID);
  if (spare === undefined) return;
  if (statusOf(path)?.uid === spare || linkStatusOf(`${path}/${JOURNAL_NAME}`)?.uid === ownIds().uid)
    worker.changeOwners("repair-own-id", path);
}

function requireSpareId({ machine, ids }: Held): void {
  const action = "Cannot use --bind-user";
  if (machine.isMountStack)
    throw needsRoot(`${action} on a mount stack`, "its files have your own id", "Share your home with --bind");
  if ([ids.uids, ids.gids].some((ranges) => idOutside(ranges, SPARE_ID) === undefined))
    throw needsRoot(action, `that needs ${SPARE_ID} subordinate ids`, "Ask for more in /etc/subuid and /etc/subgid");
}

function freeInPlace({ source, worker, cleanup }: Held): void {
  const tree = realPath(source.root) ?? source.root;
  let isFreed = false;
  cleanup.defer(() => worker.changeOwners(isFreed ? "restore-own-id" : "repair-own-id", tree));
  log.info(
    "Changing the owner of root's files to a subordinate id until the container stops, so that you can use your own id in it.",
  );
  worker.changeOwners("free-own-id", tree);
  isFreed = true;
}

/** A tree that is not to be written has to be copied. */
function freeInCopy({
  source,
  scratch,
  worker,
  snapshot = new Snapshot(source.root, scratch, worker),
}: Held): Snapshot {
  const copy = snapshot.copy ?? snapshot.makeCopy("--bind-user has to give root's files another id");
  worker.changeOwners("free-own-id-in-copy", copy);
  return snapshot;
}

/** Returns what takes the place of the session's own. */
export function freeOwnId(held: Held): { ids: ContainerIds; snapshot: Snapshot | undefined } {
  const { machine, worker, source, ids, snapshot } = held;
  const { bindUsers, ephemeral, volatile } = machine.settings;
  if (!machine.isRootless || !bindUsers || ids.uids.length === 1 || ids.root.uid !== 0) return { ids, snapshot };
  requireSpareId(held);
  const freed = { ...ids, ...withOwnIdFreed(ids), root: { uid: SPARE_ID, gid: SPARE_ID } };
  // Of another user's tree, only a snapshot has files with our id.
  const hasOwnFiles = !worker.isForeign(source.root) || ephemeral || volatile === "overlay";
  if (machine.isDryRun || !hasOwnFiles) return { ids: freed, snapshot };
  if (!isTreeWritten(machine)) return { ids: freed, snapshot: freeInCopy(held) };
  freeInPlace(held);
  return { ids: freed, snapshot };
}
