// The user namespaces through which ID-mapped mounts show owners.

import type { Cleanup } from "../../lifetime/cleanup.ts";
import type { IdMaps, IdRange } from "../../sys/id-maps.ts";
import { IDS_PER_CONTAINER } from "../settings/values/simple.ts";
import type { ContainerIds } from "./container-ids.ts";
import { createUserNamespace, writeMaps } from "./namespace.ts";

/** The owner on disk of what the host's root makes there. Without one we could not even create mount points. */
const HOST_ROOT_ON_DISK = 0x7ffffffe;

/** The fields that make a bind step ID-mapped. */
export interface IdMappedMount {
  readonly idMap: number;
  readonly idMaps: IdMaps;
}

/** `inside` is the id on disk, and `outside` the one that the mount shows. */
export function idMappedMount(idMaps: IdMaps, cleanup: Cleanup): IdMappedMount {
  return { idMap: cleanup.closeLater(createUserNamespace((pid) => writeMaps(pid, idMaps))), idMaps };
}

/** Shows the ids from `base` on as the container's ids from 0 on. */
export function containerMapping(ids: ContainerIds, base = 0): IdMaps {
  const convert = (ranges: readonly IdRange[]): IdRange[] => {
    const own = ids.hasNamespace ? ranges : [{ inside: 0, outside: 0, count: IDS_PER_CONTAINER }];
    const moved = own.map((range) => ({ ...range, inside: range.inside + base }));
    return own.some(({ outside }) => outside === 0)
      ? moved
      : [...moved, { inside: HOST_ROOT_ON_DISK, outside: 0, count: 1 }];
  };
  return { uids: convert(ids.uids), gids: convert(ids.gids) };
}

export function singleMapping(onDisk: number, shown: number): IdMaps {
  const ranges = [{ inside: onDisk, outside: shown, count: 1 }];
  return { uids: ranges, gids: ranges };
}
