// The "mounts" and "linux.devices" lists of a bundle.

import { quote } from "../../../cli/quote.ts";
import { isAbsolute, isWithin, join } from "../../../sys/paths.ts";
import type { BundleLayout, DeviceNode, FileSystemMount, ListedMount, MountChange } from "../settings.ts";
import { parseContainerPath, parsePath } from "../values/simple.ts";
import { choices, type Field } from "./field.ts";
import { attributesAmong, type MountOptions, readMountOptions } from "./mount-options.ts";

const CGROUPS = "/sys/fs/cgroup";
/** Vessel writes to these while it sets the container up, which must not reach a directory of the host. */
const ONLY_TYPES = choices({ "/proc": "proc", "/dev": "tmpfs", "/dev/pts": "devpts" });
/** Engines write a file system's options and SELinux's relabelling for binds too. */
const HARMLESS_ON_BINDS = /=|^[zZ]?$/;

const DEVICE_TYPES = choices<DeviceNode["type"]>({ c: "character", u: "character", b: "block", p: "fifo" });
const STANDARD_NODES = ["null", "zero", "full", "random", "urandom", "tty", "ptmx", "console"];
const DEFAULT_NODE_MODE = 0o644;
const LARGEST = { major: 0xfff, minor: 0xfffff, mode: 0o177777 } as const;

export function pathInBundle(field: Field, bundle: string): string {
  const path = field.parsed(parsePath);
  return join(isAbsolute(path) ? "/" : bundle, path, ".");
}

function bindMount(entry: Field, target: string, bundle: string, options: MountOptions): ListedMount {
  const { words, flags, data } = options;
  for (const item of data) {
    if (HARMLESS_ON_BINDS.test(item.text())) item.ignore("a bind mount has no such option");
    else item.fail(`is ${quote(item.text())}, which is not a bind mount option`);
  }
  const followsHost = options.changes.some(({ propagation }) => propagation === "slave" || propagation === "shared");
  const isolation: MountChange[] = followsHost ? [] : [{ recursive: true, propagation: "private" }];
  return {
    kind: "bind",
    target,
    source: { in: "host", path: pathInBundle(entry.get("source"), bundle) },
    // Anywhere else "ro" is among the changes, because it leaves the mounts below as they are.
    readOnly: target === "/" && (flags.includes("ro") || words.includes("rro")),
    recursive: words.includes("rbind") || !words.includes("bind"),
    idMapping: words.includes("idmap") || words.includes("ridmap") ? "idmap" : "noidmap",
    changes: [...isolation, { set: attributesAmong(flags) }, ...options.changes],
  };
}

function fileSystemMount(entry: Field, target: string, type: string, options: MountOptions): ListedMount {
  const { flags, changes, words } = options;
  if (words.includes("idmap") || words.includes("ridmap")) entry.fail("maps ids, which only a bind mount can");
  const source = entry.get("source").present?.text();
  const data = options.data.map((item) => item.text()).join(",");
  return { kind: "file-system", target, type, source, flags, options: data, changes };
}

/** An entry with "remount" changes the last one in its place. */
function remounted(entry: Field, earlier: ListedMount | undefined, options: MountOptions): ListedMount {
  if (!earlier) return entry.fail("remounts a place where no earlier entry mounts anything");
  for (const key of ["type", "source"]) entry.get(key).present?.text();
  const { flags, cleared, data } = options;
  const clear = attributesAmong(cleared).filter((attribute) => !/^(no|rel|strict)atime$/.test(attribute));
  const changes = [...earlier.changes, { set: attributesAmong(flags), clear }, ...options.changes];
  if (earlier.kind === "bind") return { ...earlier, changes };
  const all = [earlier.options, ...data.map((item) => item.text())].filter(Boolean).join(",");
  return { ...earlier, flags: earlier.flags.filter((flag) => !cleared.includes(flag)), options: all, changes };
}

function readMount(entry: Field, target: string, bundle: string, options: MountOptions): ListedMount {
  for (const key of ["uidMappings", "gidMappings"])
    if (entry.get(key).items().length > 0) entry.get(key).fail('is not supported: "idmap" alone uses those of "linux"');
  const type = entry.get("type").present?.text() || "bind";
  const isBind = type === "bind" || options.words.includes("bind") || options.words.includes("rbind");
  return isBind ? bindMount(entry, target, bundle, options) : fileSystemMount(entry, target, type, options);
}

const typeOf = (mount: ListedMount): string =>
  mount.kind === "bind" ? "bind" : mount.type.replace("cgroup2", "cgroup");

function isReadOnly(mount: ListedMount): boolean {
  return (mount.kind !== "bind" && mount.flags.includes("ro")) || mount.changes.some(({ set }) => set?.includes("ro"));
}

function readEntries(list: Field, bundle: string): ListedMount[] {
  const mounts: ListedMount[] = [];
  for (const entry of list.items()) {
    const target = join("/", entry.get("destination").parsed(parsePath), ".");
    const options = readMountOptions(entry.get("options"));
    if (options.words.includes("remount")) {
      const last = mounts.findLastIndex((mount) => mount.target === target);
      mounts[last] = remounted(entry, mounts[last], options);
      continue;
    }
    const mount = readMount(entry, target, bundle, options);
    const onlyType = ONLY_TYPES.get(target) ?? typeOf(mount);
    if (onlyType !== typeOf(mount)) entry.ignore(`only ${onlyType} can be mounted on ${target}`);
    // Rootless bundles bind /sys, which they could not mount. Every container has that much.
    else if (mount.kind !== "bind" || target !== "/sys" || mount.source.path !== "/sys") mounts.push(mount);
    else if (!isReadOnly(mount)) entry.ignore("the host's /sys is always read-only");
  }
  return mounts;
}

export interface Mounts extends Omit<BundleLayout, "rootPropagation"> {
  readonly mounts: ListedMount[];
  /** Those of the kernel's file systems that the bundle wants read-only. */
  readonly readOnlyPaths: string[];
}

export function readMounts(list: Field, bundle: string): Mounts {
  const all = readEntries(list, bundle);
  const last = (target: string, type: string): (ListedMount & FileSystemMount) | undefined => {
    const mount = all.findLast((each) => each.target === target && typeOf(each) === type);
    return mount?.kind === "file-system" ? mount : undefined;
  };
  const [proc, sys, cgroups] = [last("/proc", "proc"), last("/sys", "sysfs"), last(CGROUPS, "cgroup")];
  const kernel = [proc, sys, cgroups].filter((mount) => mount !== undefined);
  // These three are mounted before all that is in them, so what they would have covered has to be left out.
  const mounts = all.filter((mount, index) =>
    kernel.every((each) => all.indexOf(each) < index || !isWithin(mount.target, each.target)),
  );
  const readOnlyPaths = kernel.filter((mount) => mount !== sys && isReadOnly(mount)).map(({ target }) => target);
  // The /sys that a bundle gets unasked comes with its cgroups, to be read only.
  const impliesCgroups = !sys && !all.some(({ target }) => isWithin(CGROUPS, target) && target !== "/");
  if (impliesCgroups) readOnlyPaths.push(CGROUPS);
  // Sysctls are written first.
  const writableProc = proc && { ...proc, flags: proc.flags.filter((flag) => flag !== "ro") };
  return { mounts, proc: writableProc, sys, showsCgroups: cgroups !== undefined || impliesCgroups, readOnlyPaths };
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
