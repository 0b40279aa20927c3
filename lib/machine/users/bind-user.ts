// Brings users of the host into the container: an id, their home, and records for nss-systemd.

import { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { inContainer, onHost } from "../../plan/places.ts";
import type { Step } from "../../plan/steps.ts";
import { findRecord } from "../../sys/accounts.ts";
import { realPath } from "../../sys/files.ts";
import { type IdMaps, type IdRange, withId } from "../../sys/id-maps.ts";
import type { Tree } from "../../tree/tree.ts";
import type { ContainerIds } from "./container-ids.ts";
import { lookUpOnHost } from "./host-accounts.ts";
import { idMappedMount } from "./id-mapping.ts";
import { BOUND_USER_ID } from "./subordinate.ts";
import { readRecords } from "./tree-accounts.ts";

const FIRST_ID = BOUND_USER_ID;
const LAST_ID = 60577;
const NOBODY = 65534;
const LAST_SYSTEM_ID = 999;
export const HOMES = "/run/host/home";
const RECORDS = "/run/host/userdb";
const SERVICE = "io.systemd.NSpawn";

export interface HostUser {
  readonly name: string;
  readonly uid: number;
  readonly gid: number;
  readonly home: string;
  readonly shell: string | undefined;
  readonly password: string | undefined;
}

export interface BindUserRequest {
  readonly names: readonly string[];
  /** A path, or whether each keeps the shell that they have on the host. */
  readonly shell: string | boolean | undefined;
  readonly groups: readonly string[];
  readonly ids: ContainerIds;
  readonly cleanup: Cleanup;
}

export function refusal(name: string, cause: string): VesselError {
  return new VesselError(`Cannot bind the user ${quote(name)}: ${cause}`, { code: "BIND_USER_REFUSED" });
}

/** An ordinary user cannot read their own password, and their group takes their name in the container. */
export function hostUser(key: string, isSelf = false): HostUser {
  const [name, , uidText, gidText = "", , homeText = "", shell] = lookUpOnHost("passwd", key)[0] ?? [];
  if (name === undefined) throw refusal(key, "the host has no such user");
  const [uid, gid] = [Number(uidText), Number(gidText)];
  if (uid === 0 || uid === NOBODY) throw refusal(name, "root and nobody exist in every container");
  if (!isSelf && lookUpOnHost("group", gidText)[0]?.[0] !== name)
    throw refusal(name, "their primary group has another name");
  const home = realPath(homeText);
  if (home === undefined) throw refusal(name, `their home, ${quote(homeText)}, does not exist`);
  return {
    name,
    uid,
    gid,
    home,
    shell: shell || undefined,
    password: isSelf ? undefined : lookUpOnHost("shadow", name)[0]?.[1] || undefined,
  };
}

function requireUnmapped({ name, uid, gid }: HostUser, { uids, gids }: IdMaps): void {
  const holds = (id: number) => (range: IdRange) => id >= range.outside && id < range.outside + range.count;
  if (uids.some(holds(uid)) || gids.some(holds(gid))) throw refusal(name, "their id is already one of the container's");
}

function recordSteps(name: string, id: number, kind: string, record: object, mode = 0o644): Step[] {
  return [
    {
      op: "file",
      target: inContainer(`${RECORDS}/${name}.${kind}`),
      content: `${JSON.stringify(record)}\n`,
      mode,
    },
    { op: "symlink", target: inContainer(`${RECORDS}/${id}.${kind}`), text: `${name}.${kind}` },
  ];
}

/** Without a user namespace, it is the mount that shows the user's files as those of `id`. */
function homeStep({ name, uid, gid, home }: HostUser, id: number, { ids, cleanup }: BindUserRequest): Step {
  const bind = { op: "bind", source: onHost(home), target: inContainer(`${HOMES}/${name}`) } as const;
  if (ids.hasNamespace) return bind;
  const shownAsId = (onDisk: number): IdRange[] => [{ inside: onDisk, outside: id, count: 1 }];
  const causes = { EINVAL: { text: "its file system has no ID-mapped mounts", remedy: "Add -U" } };
  return { ...bind, ...idMappedMount({ uids: shownAsId(uid), gids: shownAsId(gid) }, cleanup), failure: { causes } };
}

export function shellOf(user: HostUser, { shell }: BindUserRequest): string | undefined {
  return shell === true ? user.shell : shell || undefined;
}

export function userSteps(user: HostUser, id: number, request: BindUserRequest): Step[] {
  const { name, uid, password } = user;
  const { groups } = request;
  const disposition = uid > LAST_SYSTEM_ID ? "regular" : "system";
  const membership = (group: string): Step => ({
    op: "file",
    target: inContainer(`${RECORDS}/${name}:${group}.membership`),
    content: "{}\n",
  });
  return [
    homeStep(user, id, request),
    ...groups.map(membership),
    ...recordSteps(name, id, "user", {
      userName: name,
      uid: id,
      gid: id,
      homeDirectory: `${HOMES}/${name}`,
      shell: shellOf(user, request),
      memberOf: groups.length > 0 ? groups : undefined,
      disposition,
      service: SERVICE,
    }),
    ...recordSteps(name, id, "group", { groupName: name, gid: id, service: SERVICE }),
    ...(password
      ? recordSteps(name, id, "user-privileged", { privileged: { hashedPassword: [password] } }, 0o600)
      : []),
  ];
}

export function bindUsers(request: BindUserRequest, root: Tree): { maps: IdMaps; steps: Step[] } {
  const known = ["/etc/passwd", "/etc/group"].flatMap((path) => readRecords(root, path));
  const candidates = Array.from({ length: LAST_ID - FIRST_ID + 1 }, (_, index) => FIRST_ID + index);
  const free = candidates.filter((id) => !findRecord(known, String(id)));
  const steps: Step[] = [];
  let { uids, gids } = request.ids;
  for (const key of request.names) {
    const user = hostUser(key);
    if (request.ids.hasNamespace) requireUnmapped(user, { uids, gids });
    if (findRecord(known, user.name)) throw refusal(user.name, "the container has a user or group of that name");
    const id = free.shift();
    if (id === undefined) throw refusal(user.name, `none of the ids from ${FIRST_ID} to ${LAST_ID} is free`);
    if (request.ids.hasNamespace) [uids, gids] = [withId(uids, id, user.uid), withId(gids, id, user.gid)];
    steps.push(...userSteps(user, id, request));
  }
  return { maps: { uids, gids }, steps };
}
