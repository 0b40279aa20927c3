// Which ids the container has. "Outside" ids are those that a helper with our privileges sees.

import { VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import type { IdMaps, IdRange, Owner } from "../../sys/id-maps.ts";
import { idInside, idOutside } from "../../sys/id-maps.ts";
import { exists, requireStatus } from "../../sys/status.ts";
import type { MachineSettings, Ownership, PrivateUsers } from "../settings/settings.ts";
import { IDS_PER_CONTAINER } from "../settings/values/simple.ts";
import type { RangePicker } from "./pick.ts";
import type { SetupPrivileges } from "./setup-privileges.ts";
import { mapsForTree } from "./subordinate.ts";

export interface ContainerIds extends IdMaps {
  /** Without one, the maps say which ids exist. */
  readonly hasNamespace: boolean;
  /** The container's root, outside. */
  readonly root: Owner;
  readonly ownership: Ownership;
}

/** The first id of the range of 65536 that holds the tree's owner. */
export function shiftOfTree(tree: string): number {
  const { uid } = requireStatus(tree);
  return uid - (uid % IDS_PER_CONTAINER);
}

function shiftFromOwner(tree: string): number {
  const shift = shiftOfTree(tree);
  const { gid } = requireStatus(tree);
  if (gid - (gid % IDS_PER_CONTAINER) === shift) return shift;
  throw new VesselError(
    `Cannot take the container's ids from ${quote(tree)}: its owner and group are in different ranges`,
    {
      code: "IDS_UNAVAILABLE",
      remedy: "Choose the ids with --private-users=FIRST",
    },
  );
}

function sameIds({ uids, gids }: IdMaps): IdMaps {
  const same = ({ inside, count }: IdRange): IdRange => ({ inside, outside: inside, count });
  return { uids: uids.map(same), gids: gids.map(same) };
}

async function chosenMaps(mode: PrivateUsers, tree: string, picker: RangePicker): Promise<IdMaps> {
  if (mode.kind === "maps") return mode;
  let shift = mode.kind === "range" ? mode.shift : shiftFromOwner(tree);
  if (mode.kind === "pick") shift = (await import("./pick.ts")).pickShift(picker, shift);
  const count = mode.kind === "range" ? mode.count : IDS_PER_CONTAINER;
  log.info(`Selected user namespace base ${shift} and range ${count}.`);
  const ranges = [{ inside: 0, outside: shift, count }];
  return { uids: ranges, gids: ranges };
}

function rootOf({ uids, gids }: IdMaps): Owner {
  const [uid, gid] = [idOutside(uids, 0), idOutside(gids, 0)];
  if (uid !== undefined && gid !== undefined) return { uid, gid };
  throw new VesselError("Cannot use the id maps: they do not include the container's root", { code: "ID_MAP_FAILED" });
}

/** An ordinary user's container gets a second namespace, which locks our mounts against its root. */
function rootlessIds(own: IdMaps, tree: string): ContainerIds {
  const onHost = mapsForTree(own, tree) ?? own;
  const within = (ranges: readonly IdRange[], ours: readonly IdRange[]): IdRange[] =>
    ranges.map((range) => ({ ...range, outside: idInside(ours, range.outside) ?? 0 }));
  const maps = { uids: within(onHost.uids, own.uids), gids: within(onHost.gids, own.gids) };
  return { ...maps, hasNamespace: true, root: rootOf(maps), ownership: "off" };
}

export async function chooseIds(
  users: MachineSettings["users"],
  { isRootless, maps }: SetupPrivileges,
  tree: string,
  picker: RangePicker,
): Promise<ContainerIds> {
  const { mode = { kind: "no" }, ownership } = users ?? {};
  const isOff = mode.kind === "no" || (mode.kind === "pick" && !exists("/proc/self/ns/user"));
  if (isRootless) return rootlessIds(maps, tree);
  if (isOff) return { ...sameIds(maps), hasNamespace: false, root: { uid: 0, gid: 0 }, ownership: "off" };
  const { uids, gids } = await chosenMaps(mode, tree, picker);
  const root = rootOf({ uids, gids });
  return { uids, gids, hasNamespace: true, root, ownership: ownership ?? (mode.kind === "pick" ? "auto" : "off") };
}
