// What we may do to set a container up: as root, or as the root of a user namespace of our own.

import { VesselError } from "../../cli/errors.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { isPrivileged, userNamespaceFailure } from "../../plan/namespaces.ts";
import { inProcfs } from "../../plan/places.ts";
import { runSteps } from "../../plan/rendezvous.ts";
import type { Step } from "../../plan/steps.ts";
import { readTextIfPresent } from "../../sys/files.ts";
import type { IdMaps, IdRange } from "../../sys/id-maps.ts";
import { formatMap, idOutside, parseMap } from "../../sys/id-maps.ts";
import { type Environment, ownIds } from "../../sys/self.ts";
import { statusOf } from "../../sys/status.ts";
import { writeMaps } from "./namespace.ts";
import type { OwnNamespace } from "./subordinate.ts";

const EVERY_ID = 0xffffffff;
const PROC_USER_INIT_INO = 0xeffffffdn;

export interface SetupPrivileges {
  readonly isRootless: boolean;
  /** The steps by which a helper gains them. */
  readonly entry: readonly Step[];
  /** The ids that exist for such a helper, as `inside`. */
  readonly maps: IdMaps;
  /** Whether they are those of the initial user namespace's root, who alone may mount the host's sysfs. */
  readonly isHostRoot: boolean;
  readonly maySetGroups: boolean;
}

/** The error for what an ordinary user cannot do. `reason` says what needs root. */
export function needsRoot(action: string, reason: string, remedy = "Run Vessel as root"): VesselError {
  return new VesselError(`${action} without root: ${reason}`, { code: "NEEDS_ROOT", remedy });
}

function ownMap(name: string): IdRange[] {
  return parseMap(readTextIfPresent(`/proc/self/${name}`) ?? `0 0 ${EVERY_ID}`);
}

/** The id map cannot tell: another namespace may have every id too. A kernel without the file has only this one. */
function isInInitialNamespace(): boolean {
  const status = statusOf("/proc/self/ns/user");
  return status === undefined || status.inode === PROC_USER_INIT_INO;
}

function entrySteps({ fd, uids }: OwnNamespace): Step[] {
  const join: Step = { op: "join", fd, namespaces: ["user"], failure: userNamespaceFailure() };
  // Only the namespace's root keeps its capabilities when it runs a program.
  return idOutside(uids, 0) === ownIds().uid ? [join] : [join, { op: "ids", uid: 0, gid: 0, groups: undefined }];
}

function privilegesIn(namespace: OwnNamespace | undefined): SetupPrivileges {
  const maps = namespace ?? { uids: ownMap("uid_map"), gids: ownMap("gid_map") };
  const isHostRoot = namespace === undefined && isInInitialNamespace();
  const isSetgroupsDenied = !isHostRoot && readTextIfPresent("/proc/self/setgroups")?.trim() === "deny";
  return {
    isRootless: namespace !== undefined,
    entry: namespace ? entrySteps(namespace) : [],
    maps,
    isHostRoot,
    maySetGroups: !isSetgroupsDenied && namespace?.gids.length !== 1,
  };
}

/**
 * An ordinary user's namespace lasts until `cleanup` runs. In it they may read, copy and remove any tree of theirs.
 * With `tree`, a helper also sees that tree's owners as a container does.
 */
export async function acquirePrivileges(
  environment: Environment,
  cleanup: Cleanup,
  tree?: string,
): Promise<SetupPrivileges> {
  if (isPrivileged()) return privilegesIn(undefined);
  const namespace = (await import("./subordinate.ts")).createOwnNamespace(environment, tree);
  cleanup.closeLater(namespace.fd);
  return privilegesIn(namespace);
}

export function runPrivileged({ entry }: SetupPrivileges, steps: readonly Step[]): void {
  runSteps([...entry, ...steps]);
}

/** Only a process of the namespace above may write the maps. */
export function mapIds(privileges: SetupPrivileges, pid: number, maps: IdMaps): void {
  if (!privileges.isRootless) writeMaps(pid, maps);
  else {
    runPrivileged(privileges, [
      { op: "setting", target: inProcfs(`${pid}/uid_map`), value: formatMap(maps.uids) },
      { op: "setting", target: inProcfs(`${pid}/gid_map`), value: formatMap(maps.gids) },
    ]);
  }
}
