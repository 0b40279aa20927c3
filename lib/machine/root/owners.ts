// Fits the owners of a tree to the container's ids: by an ID-mapped mount, or by changing them.

import { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import type { StopRequests } from "../../lifetime/stop-requests.ts";
import { inContainer } from "../../plan/places.ts";
import type { Stage } from "../mounts/stage.ts";
import { IDS_PER_CONTAINER } from "../settings/values/simple.ts";
import type { ContainerIds } from "../users/container-ids.ts";
import { shiftOfTree } from "../users/container-ids.ts";
import type { IdMappedMount } from "../users/id-mapping.ts";
import { containerMapping, idMappedMount } from "../users/id-mapping.ts";
import type { RootSource } from "./source.ts";

const ROOT = inContainer("/");

export interface OwnersRequest {
  readonly stage: Stage;
  readonly ids: ContainerIds;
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
  const action = `Cannot fit the owners of ${quote(rootPath)} to the container's ids`;
  return new VesselError(`${action}: ${cause}`, { code: "OWNERSHIP_FAILED", remedy });
}

/** Returns the mapping through which the tree is now shown, if it is. */
export function mapOwners(request: OwnersRequest, tree: string): IdMappedMount | undefined {
  const { ids, stage, rootPath } = request;
  const { ownership } = ids;
  if (ownership === "off" || ownership === "chown") return undefined;
  const base = shiftOfTree(tree);
  if (base === ids.root.uid) return undefined;
  if (base !== 0 && !request.isEphemeral && !request.isReadOnly) {
    if (ownership === "auto") return undefined;
    const remedy = "Undo that with --private-users=0 --private-users-ownership=chown";
    throw refusal(rootPath, `they have been shifted to ${base}`, remedy);
  }
  const mapping = idMappedMount(containerMapping(ids, base), request.cleanup);
  const failure = stage.attempt([{ op: "bind", source: ROOT, target: ROOT, ...mapping }]);
  if (failure && ownership === "map")
    throw refusal(
      rootPath,
      "its file system or the kernel has no ID-mapped mounts",
      "Use --private-users-ownership=chown",
    );
  return failure ? undefined : mapping;
}

export async function changeOwners(request: OwnersRequest): Promise<void> {
  const { ids, source, stage, rootPath, stop } = request;
  const shift = ids.root.uid;
  if (ids.ownership === "off" || shiftOfTree(stage.view().root) === shift) return;
  if (shift % IDS_PER_CONTAINER !== 0 || ids.uids[0]?.count !== IDS_PER_CONTAINER)
    throw refusal(rootPath, "that takes a range of 65536 ids which starts at a multiple of 65536", "Use -U");
  if ((source.readOnly || request.isReadOnly) && !request.isEphemeral)
    throw refusal(rootPath, "it is read-only, and cannot be ID-mapped", "Add --ephemeral");
  if (request.isDryRun) return;
  const { shiftTree } = await import("../users/shift-tree.ts");
  const writablePartitions = source.partitions.filter(({ readOnly }) => !readOnly).map((partition) => partition.source);
  for (const tree of [...writablePartitions, stage.view().root]) shiftTree(tree, shift, () => stop.throwIfStopped());
}
