// The kernel's file systems, and those in memory, that every container gets.
import { quote } from "../../cli/quote.ts";
import { inContainer, inScratch, onHost, type Place } from "../../plan/places.ts";
import type { Failure, MountFlag, Step } from "../../plan/steps.ts";
import { exists, linkStatusOf, statusOf } from "../../sys/status.ts";
import type { Tree } from "../../tree/tree.ts";
import { CGROUP_ROOT } from "../cgroups/hierarchies.ts";
import type { Session } from "../run/boot.ts";
import type { DeviceNode } from "../settings/settings.ts";
import { idOutside } from "../users/namespace.ts";

export const INERT = ["nosuid", "nodev", "noexec"] as const;
export const SMALL_TMPFS = "size=4m,nr_inodes=1k";
const TEMPORARY_TMPFS = "mode=1777,size=10%,nr_inodes=400k";
const DEVICES = ["null", "zero", "full", "random", "urandom", "tty", "net/tun"];
const DEVICE_LINKS = {
  ptmx: "pts/ptmx",
  fd: "/proc/self/fd",
  stdin: "/proc/self/fd/0",
  stdout: "/proc/self/fd/1",
  stderr: "/proc/self/fd/2",
};
const SYSFS_DIRECTORIES = ["block", "bus", "class", "dev", "devices", "kernel"];
const TTY_GROUP = 5;

export function mountPointFailure(path: string): Failure {
  const remedy = "Create it in the tree, or use --volatile=overlay or --ephemeral";
  const text = "it does not exist, and the root is read-only";
  return { action: `Cannot mount on ${quote(path)} in the container`, causes: { EROFS: { text, remedy } } };
}

export function labelOption({ machine }: Session): string[] {
  const context = machine.options.selinuxApifsContext;
  return context ? [`context="${context}"`] : [];
}

/** A tmpfs that belongs to the container's root, unless the options say otherwise. */
export function tmpfs(session: Session, target: Place, flags: readonly MountFlag[], options: string): Step {
  const { uids, gids, root } = session.identity;
  const outside = (option: string): string =>
    option.replace(
      /^([ug]id)=(\d+)$/,
      (_, key: string, id: string) => `${key}=${idOutside(key === "uid" ? uids : gids, Number(id)) ?? id}`,
    );
  const owner = root.uid === 0 && root.gid === 0 ? [] : [`uid=${root.uid}`, `gid=${root.gid}`];
  const all = [...owner, ...options.split(",").map(outside), ...labelOption(session)];
  return {
    op: "mount",
    type: "tmpfs",
    target,
    flags,
    options: all.filter(Boolean).join(","),
    failure: mountPointFailure(target.path),
  };
}

function deviceSteps(session: Session, name: string): Step[] {
  const status = statusOf(`/dev/${name}`);
  if (status?.type !== "character") return [];
  const { mode, node, inode } = status;
  const target = inContainer(`/dev/${name}`);
  const link = inContainer(`/dev/char/${node.major}:${node.minor}`);
  return [
    session.authority.makesDevices
      ? { op: "node", target, type: "character", mode, device: node }
      : { op: "bind", source: onHost(`/dev/${name}`), target, sourceInode: inode },
    { op: "symlink", target: link, text: `../${name}` },
  ];
}

/** Where no device can be made, the host's node of the same name serves if it is the same device. */
function extraDeviceSteps({ authority, identity }: Session, node: DeviceNode, restoreOwner: Step): Step[] {
  const { path, type, mode, device } = node;
  const target = inContainer(path);
  const hosts = statusOf(path);
  const isSame = hosts?.type === type && hosts.node.major === device.major && hosts.node.minor === device.minor;
  if (!authority.makesDevices && type !== "fifo" && isSame) return [{ op: "bind", source: onHost(path), target }];
  const owner = { uid: idOutside(identity.uids, node.uid) ?? -1, gid: idOutside(identity.gids, node.gid) ?? -1 };
  return [{ op: "owner", ...owner }, { op: "node", target, type, mode, device }, restoreOwner];
}

export function devSteps(session: Session, restoreOwner: Step): Step[] {
  const { gids, root } = session.identity;
  const ttyGroup = idOutside(gids, TTY_GROUP);
  const group = ttyGroup === undefined ? [] : [`gid=${ttyGroup}`];
  const ptsOptions = ["newinstance", "ptmxmode=0666", "mode=620", ...group, ...labelOption(session)].join(",");
  const links = Object.entries({ ...DEVICE_LINKS, ...(exists("/proc/kcore") ? { core: "/proc/kcore" } : {}) });
  return [
    tmpfs(session, inContainer("/dev"), ["nosuid", "strictatime"], "mode=755,size=4m,nr_inodes=64k"),
    tmpfs(session, inContainer("/dev/shm"), ["nosuid", "nodev", "strictatime"], TEMPORARY_TMPFS),
    { op: "mount", type: "devpts", target: inContainer("/dev/pts"), flags: ["nosuid", "noexec"], options: ptsOptions },
    ...(root.uid === 0 ? [] : [{ op: "chown", target: inContainer("/dev/pts"), ...root } as const]),
    ...DEVICES.flatMap((name) => deviceSteps(session, name)),
    ...links.map(([name, text]): Step => ({ op: "symlink", target: inContainer(`/dev/${name}`), text })),
    ...(session.machine.settings.devices ?? []).flatMap((node) => extraDeviceSteps(session, node, restoreOwner)),
  ];
}

export function memorySteps(session: Session, root: Tree): Step[] {
  const { machine } = session;
  const flags: MountFlag[] = ["nosuid", "nodev", "strictatime"];
  const hasOwnTmp = machine.root.path !== "/" && linkStatusOf(root.hostPath("/tmp"))?.isMountPoint;
  return [
    ...(machine.switches.tmpInMemory && !hasOwnTmp
      ? [tmpfs(session, inContainer("/tmp"), flags, TEMPORARY_TMPFS)]
      : []),
    tmpfs(session, inContainer("/run"), flags, "mode=755,size=20%,nr_inodes=800k"),
  ];
}

/** Of a sysfs only what is about devices, and not about the host's firmware, modules or file systems. */
function partialSysfs(session: Session): Step[] {
  const options = ["mode=555", SMALL_TMPFS, ...labelOption(session)].join(",");
  return [
    {
      op: "mount",
      type: "sysfs",
      target: inScratch("/sysfs"),
      flags: ["ro", ...INERT],
      failure: hiddenByOuterContainer("/sys"),
    },
    {
      op: "mount",
      type: "tmpfs",
      target: inContainer("/sys"),
      flags: INERT,
      options,
      failure: mountPointFailure("/sys"),
    },
    ...SYSFS_DIRECTORIES.map(
      (name): Step => ({ op: "bind", source: inScratch(`/sysfs/${name}`), target: inContainer(`/sys/${name}`) }),
    ),
    { op: "directory", target: inContainer("/sys/fs/cgroup") },
  ];
}

/** Only the owner of a network may mount its sysfs. The host's cgroups come along, and have to be covered. */
function borrowedSysfs(): Step[] {
  const flags = ["ro", ...INERT] as const;
  const failure = mountPointFailure("/sys");
  const bind: Step = { op: "bind", source: onHost("/sys"), target: inContainer("/sys"), restrictions: flags, failure };
  const cover: Step = { op: "mount", type: "tmpfs", target: inContainer(CGROUP_ROOT), flags, options: SMALL_TMPFS };
  return statusOf(CGROUP_ROOT)?.isMountPoint ? [bind, cover] : [bind];
}

export function hiddenByOuterContainer(path: string): Failure {
  const text = `an outer container hides parts of ${path}, so the kernel refuses a new one in a user namespace`;
  const { action, causes } = mountPointFailure(path);
  return { action, causes: { ...causes, EPERM: { text, remedy: `Have that container leave ${path} unmasked` } } };
}

/** A sysfs shows the network of whoever mounts it, so these steps belong in the container's. */
export function sysSteps(session: Session): Step[] {
  const { machine, authority } = session;
  const target = inContainer("/sys");
  const failure = mountPointFailure("/sys");
  const isPrivate = machine.settings.network?.isPrivate;
  if (machine.switches.writableSettings === "all")
    return [{ op: "mount", type: "sysfs", target, flags: INERT, failure }];
  if (!isPrivate && !authority.isComplete) return borrowedSysfs();

  const steps: Step[] = isPrivate
    ? partialSysfs(session)
    : [{ op: "mount", type: "sysfs", target, flags: ["ro", ...INERT], failure }];
  if (statusOf("/sys/fs/selinux")?.isMountPoint)
    steps.push({
      op: "bind",
      source: onHost("/sys/fs/selinux"),
      target: inContainer("/sys/fs/selinux"),
      restrictions: ["ro"],
    });
  return isPrivate ? [...steps, { op: "attributes", target, set: ["ro"] }] : steps;
}
