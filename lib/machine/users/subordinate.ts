// The ids that an ordinary user may give to a container: their own, and those of /etc/subuid and /etc/subgid.

import { VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { runProgram, SYSTEM_PATH } from "../../plan/programs.ts";
import { splitRecords } from "../../sys/accounts.ts";
import { readTextIfPresent } from "../../sys/files.ts";
import type { IdMaps, IdRange } from "../../sys/id-maps.ts";
import { type Environment, ownIds } from "../../sys/self.ts";
import { lookUpOnHost } from "./host-accounts.ts";
import { createUserNamespace, writeMaps, writeProcessFile } from "./namespace.ts";

/** A map has to fit in one page. */
const MOST_RANGES = 100;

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

function grantedMaps(): IdMaps {
  const { uid, gid } = ownIds();
  const [uidGrants = "", gidGrants = ""] = ["/etc/subuid", "/etc/subgid"].map((path) => readTextIfPresent(path));
  const names = uidGrants.trim() === "" ? [] : lookUpOnHost("passwd", String(uid)).map(([name = ""]) => name);
  const owners = [String(uid), ...names];
  return { uids: rangesFor(uid, owners, uidGrants), gids: rangesFor(gid, owners, gidGrants) };
}

function askForMap(program: string, pid: number, ranges: readonly IdRange[], environment: Environment): void {
  const numbers = [pid, ...ranges.flatMap(({ inside, outside, count }) => [inside, outside, count])];
  const path = [SYSTEM_PATH, environment.get("PATH") ?? []].flat().join(":");
  const { status, errors } = runProgram([program, ...numbers.map(String)], { environment: new Map([["PATH", path]]) });
  if (status !== 0) throw new VesselError(errors.trim() || `${program} failed`, { code: "ID_MAP_FAILED" });
}

function withSubordinateIds(maps: IdMaps, environment: Environment): number | undefined {
  try {
    return createUserNamespace((pid) => {
      askForMap("newuidmap", pid, maps.uids, environment);
      askForMap("newgidmap", pid, maps.gids, environment);
    });
  } catch (error) {
    if (!(error instanceof VesselError) || error.code === "USER_NAMESPACES_UNAVAILABLE") throw error;
    log.warning(`Going on with a single id, as your subordinate ids cannot be used: ${error.message}`);
    return undefined;
  }
}

/** A user namespace in which we are root. */
export function createOwnNamespace(environment: Environment): OwnNamespace {
  const granted = grantedMaps();
  const fd = granted.uids.length > 1 && granted.gids.length > 1 ? withSubordinateIds(granted, environment) : undefined;
  if (fd !== undefined) return { fd, ...granted };

  const single = { uids: granted.uids.slice(0, 1), gids: granted.gids.slice(0, 1) };
  const mapOurselves = (pid: number): void => {
    // Otherwise dropping a group could get round a permission that denies it (CVE-2014-8989).
    writeProcessFile(pid, "setgroups", "deny");
    writeMaps(pid, single);
  };
  return { fd: createUserNamespace(mapOurselves), ...single };
}
