// The ids that an ordinary user may give to a container: their own, and those of /etc/subuid and /etc/subgid.

import { VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { runProgram, SYSTEM_PATH } from "../../plan/programs.ts";
import { splitRecords } from "../../sys/accounts.ts";
import { readTextIfPresent } from "../../sys/files.ts";
import { type IdMaps, type IdRange, idOutside, swapIds } from "../../sys/id-maps.ts";
import { type Environment, ownIds } from "../../sys/self.ts";
import { linkStatusOf, statusOf } from "../../sys/status.ts";
import { IDS_PER_CONTAINER } from "../settings/values/simple.ts";
import { lookUpOnHost } from "./host-accounts.ts";
import { createUserNamespace, writeMaps, writeProcessFile } from "./namespace.ts";

/** A map has to fit in one page. */
const MOST_RANGES = 100;
export const GRANT_FILES = ["/etc/subuid", "/etc/subgid"] as const;
/** The first that systemd keeps for --bind-user. */
export const BOUND_USER_ID = 60514;
/** Our own id and the usual 65536 subordinate ones are one more than a tree needs. */
export const SPARE_ID = IDS_PER_CONTAINER;
export const NEWUIDMAP_REMEDY =
  'Subordinate ids need newuidmap and newgidmap with their privileges, from the package "uidmap" or "shadow-utils"';

export interface OwnNamespace extends IdMaps {
  readonly fd: number;
}

/** Our own id becomes 0, and the subordinate ones follow from 1, as in other rootless container tools. */
export function rangesFor(ownId: number, owners: readonly string[], grants: string): IdRange[] {
  const ranges = [{ inside: 0, outside: ownId, count: 1 }];
  let inside = 1;
  for (const [owner = "", first = "", size = ""] of splitRecords(grants)) {
    if (ranges.length > MOST_RANGES || !owners.includes(owner.trim()) || !/^\d+ \d+\s*$/.test(`${first} ${size}`))
      continue;
    const [outside, count] = [Number(first), Number(size)];
    const overlaps = ranges.some((range) => outside < range.outside + range.count && range.outside < outside + count);
    if (count === 0 || overlaps) continue;
    ranges.push({ inside, outside, count });
    inside += count;
  }
  return ranges;
}

/** Renumbers `granted` so that the subordinate id `root` is 0 and our own id comes last, if a container can start there. */
function rangesFrom(granted: readonly IdRange[], root: number): IdRange[] | undefined {
  const subordinate = granted.slice(1);
  const first = subordinate.find(({ outside, count }) => root >= outside && root < outside + count);
  if (!first || (root - first.outside) % IDS_PER_CONTAINER !== 0) return undefined;
  const skipped = root - first.outside;
  const pieces = [
    { outside: root, count: first.count - skipped },
    ...subordinate.filter((range) => range !== first),
    ...(skipped > 0 ? [{ outside: first.outside, count: skipped }] : []),
    ...granted.slice(0, 1),
  ];
  let next = 0;
  return pieces.map(({ outside, count }) => {
    next += count;
    return { inside: next - count, outside, count };
  });
}

/** The maps for a tree whose root's files have gone to the spare id, and whose bound user's files to our own. */
export function withOwnIdFreed({ uids, gids }: IdMaps): IdMaps {
  const free = (ranges: readonly IdRange[]): IdRange[] =>
    swapIds(swapIds(ranges, 0, SPARE_ID), SPARE_ID, BOUND_USER_ID);
  return { uids: free(uids), gids: free(gids) };
}

/**
 * The maps under which a tree has the owners that its maker meant, or `undefined` for another user's tree. `granted`
 * are those of our own namespace, and serve as they are where the tree's root is our own id. `mmdebstrap` and LXC give
 * root a subordinate id instead. Either way the result holds the same ids of the host.
 */
export function mapsForTree(granted: IdMaps, tree: string): IdMaps | undefined {
  const top = statusOf(tree);
  if (top && top.uid === idOutside(granted.uids, SPARE_ID)) return withOwnIdFreed(granted);
  const isOurs = top?.uid === ownIds().uid;
  // The user may have made the top directory, and another tool all that is in it.
  const rootOwned = isOurs ? linkStatusOf(`${tree}/usr`) : top;
  const uids = rootOwned && rangesFrom(granted.uids, rootOwned.uid);
  if (uids) return { uids, gids: rangesFrom(granted.gids, rootOwned.gid) ?? granted.gids };
  return isOurs ? granted : undefined;
}

export function hasSubordinateIds({ uids, gids }: IdMaps): boolean {
  return uids.length > 1 && gids.length > 1;
}

export function grantedMaps(): IdMaps {
  const { uid, gid } = ownIds();
  const [uidGrants = "", gidGrants = ""] = GRANT_FILES.map((path) => readTextIfPresent(path));
  const names = uidGrants.trim() === "" ? [] : lookUpOnHost("passwd", String(uid)).map(([name = ""]) => name);
  const owners = [String(uid), ...names];
  return { uids: rangesFor(uid, owners, uidGrants), gids: rangesFor(gid, owners, gidGrants) };
}

/** Where newuidmap and newgidmap are looked for. */
export function idMapPath(environment: Environment): string {
  return [SYSTEM_PATH, environment.get("PATH") ?? []].flat().join(":");
}

function askForMap(program: string, pid: number, ranges: readonly IdRange[], environment: Environment): void {
  const numbers = [pid, ...ranges.flatMap(({ inside, outside, count }) => [inside, outside, count])];
  const path = idMapPath(environment);
  const { status, errors } = runProgram([program, ...numbers.map(String)], { environment: new Map([["PATH", path]]) });
  if (status !== 0) throw new VesselError(errors.trim() || `${program} failed`, { code: "ID_MAP_FAILED" });
}

export function createSubordinateNamespace(maps: IdMaps, environment: Environment): number {
  return createUserNamespace((pid) => {
    askForMap("newuidmap", pid, maps.uids, environment);
    askForMap("newgidmap", pid, maps.gids, environment);
  });
}

function withSubordinateIds(maps: IdMaps, environment: Environment): number | undefined {
  try {
    return createSubordinateNamespace(maps, environment);
  } catch (error) {
    if (!(error instanceof VesselError) || error.code === "USER_NAMESPACES_UNAVAILABLE") throw error;
    log.warning(
      `Continuing with a single id, because your subordinate ids cannot be used: ${error.message}. ${NEWUIDMAP_REMEDY}`,
    );
    return undefined;
  }
}

/** A user namespace with all our ids. Its root is our own id, or the root of `tree` if that is one of ours. */
export function createOwnNamespace(environment: Environment, tree?: string): OwnNamespace {
  const granted = grantedMaps();
  const maps = tree === undefined ? granted : (mapsForTree(granted, tree) ?? granted);
  const fd = hasSubordinateIds(maps) ? withSubordinateIds(maps, environment) : undefined;
  if (fd !== undefined) return { fd, ...maps };

  const single = { uids: granted.uids.slice(0, 1), gids: granted.gids.slice(0, 1) };
  const mapOurselves = (pid: number): void => {
    // Otherwise dropping a group could get round a permission that denies it (CVE-2014-8989).
    writeProcessFile(pid, "setgroups", "deny");
    writeMaps(pid, single);
  };
  return { fd: createUserNamespace(mapOurselves), ...single };
}
