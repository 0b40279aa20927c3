// Fits the owners of a tree to the container's ids: by an ID-mapped mount, or by changing them.

import { VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import type { StopRequests } from "../../lifetime/stop-requests.ts";
import { inContainer } from "../../plan/places.ts";
import { ownIds } from "../../sys/self.ts";
import { linkStatusOf } from "../../sys/status.ts";
import type { Stage } from "../mounts/stage.ts";
import { IDS_PER_CONTAINER } from "../settings/values/simple.ts";
import type { ContainerIds } from "../users/container-ids.ts";
import { shiftOfTree } from "../users/container-ids.ts";
import type { IdMappedMount } from "../users/id-mapping.ts";
import { containerMapping, idMappedMount } from "../users/id-mapping.ts";
import type { SetupPrivileges } from "../users/setup-privileges.ts";
import { isShiftUnfinished, JOURNAL_NAME } from "../users/shift-journal.ts";
import type { RootSource } from "./source.ts";

const ROOT = inContainer("/");
/** systemd keeps the 65536 ids from here on for trees that are only ever seen through a mapping. */
const FOREIGN_BASE = 2147352576;
const UNDO = "--private-users=0 --private-users-ownership=chown";

export interface OwnersRequest {
  readonly stage: Stage;
  readonly ids: ContainerIds;
  readonly privileges: Pick<SetupPrivileges, "isRootless">;
  /** For messages. */
  readonly rootPath: string;
  readonly source: RootSource;
  readonly isEphemeral: boolean;
  readonly isReadOnly: boolean;
  readonly isDryRun: boolean;
  readonly stop: StopRequests;
  readonly cleanup: Cleanup;
}

function refusal(rootPath: string, cause: string, remedy: string): VesselError {
  const action = `Cannot map the owners of ${quote(rootPath)} to the container's ids`;
  return new VesselError(`${action}: ${cause}`, { code: "OWNERSHIP_FAILED", remedy });
}

async function shiftOwners({ source, stop }: OwnersRequest, tree: string, shift: number): Promise<void> {
  const { shiftTree } = await import("../users/shift-tree.ts");
  const writablePartitions = source.partitions.filter(({ readOnly }) => !readOnly).map((partition) => partition.source);
  shiftTree(tree, writablePartitions, shift, () => stop.throwIfStopped());
}

/** No container may run on a tree that is half changed. A start that may change owners finishes the work instead. */
export async function undoUnfinishedChange(request: OwnersRequest, tree: string): Promise<void> {
  const { ids, source, rootPath, privileges, isEphemeral, isReadOnly } = request;
  if (!isShiftUnfinished(tree)) return;
  const isWritable = !source.readOnly && !isReadOnly;
  if ((ids.ownership === "chown" || ids.ownership === "auto") && (isWritable || isEphemeral)) return;
  const isOurs = privileges.isRootless && linkStatusOf(`${tree}/${JOURNAL_NAME}`)?.uid === ownIds().uid;
  const remedy = `To repair it, start it once ${isOurs ? "" : "as root "}with a writable tree`;
  if (!isWritable || isEphemeral || privileges.isRootless)
    throw refusal(rootPath, "an earlier change of owners was interrupted", remedy);
  if (request.isDryRun) return;
  log.warning(`Undoing an interrupted change of the owners of ${quote(rootPath)}`);
  await shiftOwners(request, tree, shiftOfTree(tree));
}

/** Whether a tree whose ids start at `base` is one to map. It throws where a mapping was asked for and does not fit. */
function isToBeMapped({ ids: { ownership }, rootPath, isEphemeral, isReadOnly }: OwnersRequest, base: number): boolean {
  if (ownership === "foreign" && base !== FOREIGN_BASE) {
    const remedy = `Move them there with --private-users=${FOREIGN_BASE} --private-users-ownership=chown, or use auto`;
    throw refusal(rootPath, `they start at ${base}, and not in the foreign range`, remedy);
  }
  if (base === 0 || isEphemeral || isReadOnly) return true;
  if (ownership !== "map") return base === FOREIGN_BASE;
  const remedy = base === FOREIGN_BASE ? "Use --private-users-ownership=foreign" : `Undo that with ${UNDO}`;
  throw refusal(rootPath, `they have been shifted to ${base}`, remedy);
}

/** Returns the mapping through which the tree is now shown, if it is. */
export function mapOwners(request: OwnersRequest, tree: string): IdMappedMount | undefined {
  const { ids, stage, rootPath } = request;
  const { ownership } = ids;
  if (ownership === "off" || ownership === "chown") return undefined;
  if (ownership === "auto" && isShiftUnfinished(tree)) return undefined;
  const base = shiftOfTree(tree);
  if (base === ids.root.uid || !isToBeMapped(request, base)) return undefined;
  const mapping = idMappedMount(containerMapping(ids, base), request.cleanup);
  const failure = stage.attempt([{ op: "bind", source: ROOT, target: ROOT, ...mapping }]);
  if (failure && ownership !== "auto")
    throw refusal(
      rootPath,
      "its file system or the kernel has no ID-mapped mounts",
      "Use --private-users-ownership=chown",
    );
  return failure ? undefined : mapping;
}

export async function changeOwners(request: OwnersRequest): Promise<void> {
  const { ids, source, stage, rootPath } = request;
  if (ids.ownership === "off") return;
  const shift = ids.root.uid;
  const tree = stage.view().root;
  if (shiftOfTree(tree) === shift && !isShiftUnfinished(tree)) return;
  if (shift % IDS_PER_CONTAINER !== 0 || ids.uids[0]?.count !== IDS_PER_CONTAINER)
    throw refusal(rootPath, "that needs a range of 65536 ids that starts at a multiple of 65536", "Use -U");
  if ((source.readOnly || request.isReadOnly) && !request.isEphemeral)
    throw refusal(rootPath, "it is read-only, and cannot be ID-mapped", "Add --ephemeral");
  if (!request.isDryRun) await shiftOwners(request, tree, shift);
}
