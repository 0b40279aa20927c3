// The "mounts" and "linux.devices" lists of a bundle.

import type { MountFlag } from "../../../plan/steps.ts";
import { isAbsolute, isWithin, join } from "../../../sys/paths.ts";
import type { BindMount, CustomMount, DeviceNode, FileSystemMount } from "../settings.ts";
import { applyMountFlag } from "../values/mount-flags.ts";
import { parseContainerPath, parsePath } from "../values/simple.ts";
import { choices, type Field } from "./field.ts";

const RESTRICTIONS = ["nosuid", "nodev", "noexec"] as const;
/** These describe what every mount gets. */
const DEFAULTS = ["async", "private", "rprivate", "bind", "rbind"];
const UNSUPPORTED = /^(r?(un)?(shared|slave|bindable|idmap)|tmpcopyup|(dir)?sync|nodiratime|remount)$/;

/** What every container has in these places. An entry that asks for the same is thereby met. */
const PROVIDED = choices({
  "/proc": "proc",
  "/sys": "sysfs",
  "/sys/fs/cgroup": "cgroup",
  "/dev": "tmpfs",
  "/dev/pts": "devpts",
  "/dev/mqueue": "mqueue",
  "/run": "tmpfs",
});

const DEVICE_TYPES = choices<DeviceNode["type"]>({ c: "character", u: "character", b: "block", p: "fifo" });
const STANDARD_NODES = ["null", "zero", "full", "random", "urandom", "tty", "ptmx", "console", "net/tun"];
const DEFAULT_NODE_MODE = 0o644;
const LARGEST = { major: 0xfff, minor: 0xfffff, mode: 0o177777 } as const;

interface Options {
  readonly flags: MountFlag[];
  /** Those that are for the file system. */
  readonly data: Field[];
}

export function pathInBundle(field: Field, bundle: string): string {
  const path = field.parsed(parsePath);
  return join(isAbsolute(path) ? "/" : bundle, path, ".");
}

function readOptions(list: Field): Options {
  const flags = new Set<MountFlag>();
  const data: Field[] = [];
  for (const item of list.items()) {
    const word = item.text();
    if (applyMountFlag(flags, word)) continue;
    if (UNSUPPORTED.test(word)) item.ignore();
    else if (!DEFAULTS.includes(word)) data.push(item);
  }
  return { flags: [...flags], data };
}

function bindMount(entry: Field, target: string, bundle: string, recursive: boolean): BindMount {
  const { flags, data } = readOptions(entry.get("options"));
  for (const item of data) item.ignore("a bind mount has no such option");
  return {
    kind: "bind",
    target,
    source: { in: "host", path: pathInBundle(entry.get("source"), bundle) },
    readOnly: flags.includes("ro"),
    recursive,
    idMapping: "noidmap",
    restrictions: RESTRICTIONS.filter((restriction) => flags.includes(restriction)),
  };
}

function fileSystemMount(entry: Field, target: string, type: string): FileSystemMount {
  const { flags, data } = readOptions(entry.get("options"));
  const options = data.map((item) => item.text()).join(",");
  return { kind: "file-system", target, type, source: entry.get("source").present?.text(), flags, options };
}

function readMount(entry: Field, bundle: string): BindMount | FileSystemMount {
  const target = join("/", entry.get("destination").parsed(parsePath), ".");
  const type = entry.get("type").present?.text() || "bind";
  const words = entry
    .get("options")
    .items()
    .map((item) => item.text());
  const isBind = type === "bind" || words.includes("bind") || words.includes("rbind");
  return isBind ? bindMount(entry, target, bundle, !words.includes("bind")) : fileSystemMount(entry, target, type);
}

function isProvided(mount: BindMount | FileSystemMount): boolean {
  // Rootless bundles bind /sys, which they could not mount.
  if (mount.kind === "bind") return mount.target === "/sys" && mount.source.path === "/sys";
  return PROVIDED.get(mount.target) === mount.type.replace("cgroup2", "cgroup");
}

export interface Mounts {
  readonly mounts: CustomMount[];
  /** The provided file systems that the bundle wants read-only. */
  readonly readOnlyPaths: string[];
}

export function readMounts(list: Field, bundle: string): Mounts {
  const result: Mounts = { mounts: [], readOnlyPaths: [] };
  for (const entry of list.items()) {
    const mount = readMount(entry, bundle);
    const isReadOnly = mount.kind === "bind" ? mount.readOnly : mount.flags.includes("ro");
    if (!PROVIDED.has(mount.target) && !isWithin(mount.target, "/sys/fs/cgroup")) result.mounts.push(mount);
    else if (!isProvided(mount)) entry.ignore(`Vessel makes ${mount.target} itself`);
    else if (mount.target === "/sys" && !isReadOnly) entry.ignore("/sys is always read-only");
    else if (mount.target !== "/sys" && isReadOnly) result.readOnlyPaths.push(mount.target);
  }
  return result;
}

function readDevice(entry: Field): DeviceNode {
  const type = entry.get("type").oneOf(DEVICE_TYPES);
  const number = (key: "major" | "minor"): number => {
    const field = entry.get(key);
    return type === "fifo" ? 0 : field.integer(0, LARGEST[key]);
  };
  return {
    path: entry.get("path").parsed(parseContainerPath),
    type,
    device: { major: number("major"), minor: number("minor") },
    mode: (entry.get("fileMode").present?.integer(0, LARGEST.mode) ?? DEFAULT_NODE_MODE) & 0o777,
    uid: entry.get("uid").present?.integer() ?? 0,
    gid: entry.get("gid").present?.integer() ?? 0,
  };
}

export function readDevices(list: Field): DeviceNode[] {
  const isStandard = ({ path }: DeviceNode): boolean => STANDARD_NODES.some((name) => path === `/dev/${name}`);
  return list
    .items()
    .map(readDevice)
    .filter((device) => !isStandard(device));
}
