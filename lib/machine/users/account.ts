// Finds the user that the command runs as, in the container's own databases.

import { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import type { StopRequests } from "../../lifetime/stop-requests.ts";
import { here, inContainer } from "../../plan/places.ts";
import { runProgram } from "../../plan/programs.ts";
import type { Step } from "../../plan/steps.ts";
import { findRecord, splitRecords } from "../../sys/accounts.ts";
import { MEBIBYTE } from "../../sys/files.ts";
import type { IdMaps, IdRange } from "../../sys/id-maps.ts";
import { idOutside } from "../../sys/id-maps.ts";
import { SIGNAL } from "../../sys/signals.ts";
import type { Tree } from "../../tree/tree.ts";
import { filterSteps } from "../security/filter.ts";
import type { MachineSettings, NumericUser } from "../settings/settings.ts";
import { ALL_CAPABILITIES } from "../settings/values/capabilities.ts";
import { RESOURCES } from "../settings/values/limits.ts";
import { LARGEST_ID } from "../settings/values/simple.ts";
import { readRecords } from "./tree-accounts.ts";

const GETENT = ["/usr/bin/getent", "/bin/getent"];
const NOBODY = 65534;
/** Its output goes to a file in memory. */
const LONGEST_ANSWER = { soft: BigInt(MEBIBYTE), hard: BigInt(MEBIBYTE) };

export interface Account extends NumericUser {
  readonly name: string;
  readonly home: string;
  /** Whether it was looked up, and so may need its home made. */
  readonly isNamed: boolean;
}

export interface AccountLookup {
  /** The container's root, with all its mounts. */
  readonly root: () => Tree;
  /** The steps that bring a helper beside that root. Without them no program is run, and only files are read. */
  readonly enterStage: (() => Step[]) | undefined;
  readonly ids: IdMaps;
  readonly maySetGroups: boolean;
  readonly filtersSystemCalls: boolean;
  readonly stop: StopRequests;
}

const ROOT: Account = { name: "root", home: "/root", uid: 0, gid: 0, groups: [], isNamed: false };

/** getent is the tree's code, so it runs in a read-only root as nobody, alone and without any privilege. */
function confinement({ ids, maySetGroups, filtersSystemCalls }: AccountLookup): Step[] {
  const [uid, gid] = [idOutside(ids.uids, NOBODY), idOutside(ids.gids, NOBODY)];
  const groups = maySetGroups ? [] : undefined;
  return [
    { op: "unshare", namespaces: ["mount", "pid", "ipc"] },
    { op: "switch-root", root: inContainer("/") },
    { op: "attributes", target: here("/"), recursive: true, set: ["ro"] },
    { op: "supervise", subreaper: false, orphanSignal: SIGNAL.KILL, hold: [] },
    { op: "drop-bounding", capabilities: ALL_CAPABILITIES, failure: { severity: "ignored" } },
    ...(uid === undefined || gid === undefined ? [] : [{ op: "ids", uid, gid, groups } as const]),
    { op: "capabilities", effective: 0n, permitted: 0n, inheritable: 0n },
    { op: "limit", resource: RESOURCES.indexOf("FSIZE"), limit: LONGEST_ANSWER, failure: { severity: "ignored" } },
    { op: "new-session" },
    { op: "no-new-privileges" },
    ...(filtersSystemCalls ? filterSteps({}, 0n) : []),
  ];
}

function askGetent(lookup: AccountLookup, getent: string, user: string): { record?: string[]; groups: string[] } {
  const { stop, enterStage } = lookup;
  const onStart = (pid: number): void => stop.awaitOrKill(pid);
  const ask = (database: string): string => {
    const options = { before: [...(enterStage?.() ?? []), ...confinement(lookup)], environment: new Map(), onStart };
    const { output } = runProgram([getent, database, user], options);
    stop.throwIfStopped();
    return output;
  };
  const [record] = splitRecords(ask("passwd"));
  return { record, groups: record ? ask("initgroups").trim().split(/\s+/).slice(1) : [] };
}

function readFiles(root: Tree, user: string): { record?: string[]; groups: string[] } {
  const record = findRecord(readRecords(root, "/etc/passwd"), user);
  const memberships = readRecords(root, "/etc/group").filter(([, , , members = ""]) =>
    members.split(",").includes(record?.[0] ?? ""),
  );
  return { record, groups: memberships.map(([, , gid = ""]) => gid) };
}

function lookUp(lookup: AccountLookup, user: string): Account {
  const root = lookup.root();
  const getent = lookup.enterStage && GETENT.find((path) => root.typeOf(path) === "file");
  const { record, groups } = getent ? askGetent(lookup, getent, user) : readFiles(root, user);
  const refuse = (cause: string): never => {
    throw new VesselError(`Cannot run as ${quote(user)}: ${cause}`, { code: "USER_UNKNOWN" });
  };
  const [, , uid, gid, , home = ""] = record ?? refuse("the container has no such user");
  const parseId = (text = ""): number =>
    /^\d{1,10}$/.test(text) && Number(text) <= LARGEST_ID ? Number(text) : refuse(`${quote(text)} is not an id`);
  return { name: user, home, uid: parseId(uid), gid: parseId(gid), groups: groups.map(parseId), isNamed: true };
}

export function findAccount(lookup: AccountLookup, user: MachineSettings["user"] = "root"): Account {
  if (typeof user !== "string") return { ...ROOT, ...user };
  return user === "root" || user === "0" ? { ...ROOT, name: user } : lookUp(lookup, user);
}

/** With a single id, that one id can be the user's instead of root's. */
export function fitToSingleId(account: Account): { maps: IdMaps; account: Account } {
  const only = (inside: number): IdRange[] => [{ inside, outside: 0, count: 1 }];
  return { maps: { uids: only(account.uid), gids: only(account.gid) }, account: { ...account, groups: [] } };
}
