// Brings users of the host into the container: an id, their home, and records for nss-systemd.

import { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { inContainer, onHost } from "../../plan/places.ts";
import type { Step } from "../../plan/steps.ts";
import { findRecord, splitRecords } from "../../sys/accounts.ts";
import { decode } from "../../sys/bytes.ts";
import { realPath } from "../../sys/files.ts";
import type { IdMaps, IdRange } from "../../sys/id-maps.ts";
import type { Tree } from "../../tree/tree.ts";
import { lookUpOnHost } from "./host-accounts.ts";

const FIRST_ID = 60514;
const LAST_ID = 60577;
const NOBODY = 65534;
const LAST_SYSTEM_ID = 999;
const SERVICE = "io.systemd.NSpawn";

interface HostUser {
  readonly name: string;
  readonly uid: number;
  readonly gid: number;
  readonly home: string;
  readonly password: string | undefined;
}

function refusal(name: string, cause: string): VesselError {
  return new VesselError(`Cannot bind the user ${quote(name)}: ${cause}`, { code: "BIND_USER_REFUSED" });
}

function hostUser(key: string, { uids, gids }: IdMaps): HostUser {
  const [name, , uidText, gidText = "", , homeText = ""] = lookUpOnHost("passwd", key)[0] ?? [];
  if (name === undefined) throw refusal(key, "the host has no such user");
  const [uid, gid] = [Number(uidText), Number(gidText)];
  if (uid === 0 || uid === NOBODY) throw refusal(name, "root and nobody exist in every container");
  if (lookUpOnHost("group", gidText)[0]?.[0] !== name) throw refusal(name, "their primary group has another name");
  const holds = (id: number) => (range: IdRange) => id >= range.outside && id < range.outside + range.count;
  if (uids.some(holds(uid)) || gids.some(holds(gid))) throw refusal(name, "their id is already one of the container's");
  const home = realPath(homeText);
  if (home === undefined) throw refusal(name, `their home, ${quote(homeText)}, does not exist`);
  return { name, uid, gid, home, password: lookUpOnHost("shadow", name)[0]?.[1] || undefined };
}

function withId(ranges: readonly IdRange[], id: number, outside: number): IdRange[] {
  const around = ranges.flatMap((range) => {
    const before = id - range.inside;
    if (before < 0 || before >= range.count) return [range];
    const after = { inside: id + 1, outside: range.outside + before + 1, count: range.count - before - 1 };
    return [{ ...range, count: before }, after].filter(({ count }) => count > 0);
  });
  return [...around, { inside: id, outside, count: 1 }].sort((a, b) => a.inside - b.inside);
}

function recordSteps(name: string, id: number, kind: string, record: object, mode = 0o644): Step[] {
  return [
    {
      op: "file",
      target: inContainer(`/run/host/userdb/${name}.${kind}`),
      content: `${JSON.stringify(record)}\n`,
      mode,
    },
    { op: "symlink", target: inContainer(`/run/host/userdb/${id}.${kind}`), text: `${name}.${kind}` },
  ];
}

function userSteps({ name, uid, home, password }: HostUser, id: number): Step[] {
  const homeDirectory = `/run/host/home/${name}`;
  const disposition = uid > LAST_SYSTEM_ID ? "regular" : "system";
  return [
    { op: "bind", source: onHost(home), target: inContainer(homeDirectory) },
    ...recordSteps(name, id, "user", {
      userName: name,
      uid: id,
      gid: id,
      homeDirectory,
      disposition,
      service: SERVICE,
    }),
    ...recordSteps(name, id, "group", { groupName: name, gid: id, service: SERVICE }),
    ...(password
      ? recordSteps(name, id, "user-privileged", { privileged: { hashedPassword: [password] } }, 0o600)
      : []),
  ];
}

export function bindUsers(keys: readonly string[], maps: IdMaps, root: Tree): { maps: IdMaps; steps: Step[] } {
  const known = ["/etc/passwd", "/etc/group"].flatMap((path) => splitRecords(decode(root.read(path) ?? Buffer.of())));
  const candidates = Array.from({ length: LAST_ID - FIRST_ID + 1 }, (_, index) => FIRST_ID + index);
  const free = candidates.filter((id) => !findRecord(known, String(id)));
  const steps: Step[] = [];
  let { uids, gids } = maps;
  for (const key of keys) {
    const user = hostUser(key, { uids, gids });
    if (findRecord(known, user.name)) throw refusal(user.name, "the container has a user or group of that name");
    const id = free.shift();
    if (id === undefined) throw refusal(user.name, `none of the ids from ${FIRST_ID} to ${LAST_ID} is free`);
    [uids, gids] = [withId(uids, id, user.uid), withId(gids, id, user.gid)];
    steps.push(...userSteps(user, id));
  }
  return { maps: { uids, gids }, steps };
}
