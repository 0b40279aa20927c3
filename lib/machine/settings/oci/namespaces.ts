// Which namespaces a bundle asks for, their id maps, and the kernel settings inside them.

import type { Assignment } from "../../../cli/values.ts";
import { isPrivileged } from "../../../plan/namespaces.ts";
import type { Namespace } from "../../../plan/steps.ts";
import type { IdRange } from "../../../sys/id-maps.ts";
import { ownIds } from "../../../sys/self.ts";
import type { MachineSettings, PrivateUsers } from "../settings.ts";
import { LARGEST_ID, parseContainerPath } from "../values/simple.ts";
import type { Field } from "./field.ts";

const SHAREABLE: readonly Namespace[] = ["pid", "ipc", "uts", "cgroup"];
const KINDS = new Map<string, Namespace | "time">(
  ([...SHAREABLE, "user", "mount", "network", "time"] as const).map((kind) => [kind, kind]),
);
/** The kernel's limit. */
const MOST_ID_RANGES = 340;

/** The settings that belong to a namespace. Any other would change the host. */
const NAMESPACED_SYSCTLS: readonly (readonly [RegExp, Namespace])[] = [
  [/^net\//, "network"],
  [/^(kernel\/(msg|sem|shm)|fs\/mqueue\/)/, "ipc"],
  [/^kernel\/(domain|host)name$/, "uts"],
];

type Listed = ReadonlyMap<Namespace, Field>;

/** Without any list, a bundle has said nothing of namespaces, and gets those of every machine. */
function readList(list: Field): Listed {
  if (!list.present) return new Map([...SHAREABLE, "mount" as const].map((kind) => [kind, list]));
  const listed = new Map<Namespace, Field>();
  for (const entry of list.items()) {
    const kind = entry.get("type").oneOf(KINDS);
    if (kind === "time") entry.ignore();
    else if (listed.has(kind)) entry.fail("repeats an earlier namespace");
    else listed.set(kind, entry);
    const path = entry.get("path");
    if (kind !== "network" && path.present?.text())
      path.fail("is not supported: only a network namespace can be joined");
  }
  if (!listed.has("mount")) list.fail("must include a mount namespace");
  return listed;
}

function readRanges(list: Field, ownId: number): IdRange[] {
  // What "crun spec --rootless" means by leaving the maps out.
  if (!list.present && !isPrivileged()) return [{ inside: 0, outside: ownId, count: 1 }];
  const ranges = list.items().map((entry) => {
    const [inside, outside] = [entry.get("containerID").integer(), entry.get("hostID").integer()];
    return { inside, outside, count: entry.get("size").integer(1, LARGEST_ID + 1 - Math.max(inside, outside)) };
  });
  if (ranges.length > MOST_ID_RANGES) list.fail(`has more than ${MOST_ID_RANGES} ranges`);
  if (!ranges.some(({ inside }) => inside === 0)) list.fail("must map the container's id 0");
  if (!isPrivileged() && ranges.some(({ inside, outside, count }) => inside !== 0 || outside !== ownId || count > 1))
    list.ignore("an ordinary user is root in the container, and their subordinate ids follow");
  return ranges;
}

function readSysctl(key: string, field: Field, listed: Listed): Assignment[] {
  // As in sysctl(8), a name with slashes keeps its dots.
  const name = /^[^.]*\//.test(key) ? key : key.replaceAll(".", "/");
  if (name.split("/").some((part) => /^\.{0,2}$|\0/.test(part))) field.fail("is not the name of a kernel setting");
  const value = field.text();
  const isOwn = NAMESPACED_SYSCTLS.some(([pattern, namespace]) => pattern.test(name) && listed.has(namespace));
  return isOwn ? [{ name, value }] : field.ignore("it would change the host");
}

function readUtsName(field: Field, listed: Listed): string | undefined {
  const name = field.present?.text();
  if (name && !/^[!-~]{1,64}$/.test(name)) field.fail("must be at most 64 ASCII characters, without spaces");
  if (!name || listed.has("uts")) return name || undefined;
  field.ignore("the container shares the host's UTS namespace");
  return undefined;
}

export function readNamespaces(config: Field): MachineSettings {
  const linux = config.get("linux");
  const listed = readList(linux.get("namespaces"));
  const path = listed.get("network")?.get("path").present;
  const { uid, gid } = ownIds();
  for (const map of [linux.get("uidMappings"), linux.get("gidMappings")])
    if (map.items().length > 0 && !listed.has("user")) map.fail("needs a user namespace in linux.namespaces");
  const maps: PrivateUsers | undefined = listed.has("user")
    ? { kind: "maps", uids: readRanges(linux.get("uidMappings"), uid), gids: readRanges(linux.get("gidMappings"), gid) }
    : undefined;
  return {
    sharedNamespaces: SHAREABLE.filter((namespace) => !listed.has(namespace)),
    network: {
      isPrivate: listed.has("network"),
      namespacePath: path?.text() ? path.parsed(parseContainerPath) : undefined,
    },
    users: maps && { mode: maps, ownership: "off" },
    hostname: readUtsName(config.get("hostname"), listed),
    domainName: readUtsName(config.get("domainname"), listed),
    sysctls: linux
      .get("sysctl")
      .entries()
      .flatMap(([key, field]) => readSysctl(key, field, listed)),
  };
}
