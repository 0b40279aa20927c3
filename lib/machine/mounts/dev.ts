// The container's /dev.

import { inContainer, onHost } from "../../plan/places.ts";
import type { Failure, Step } from "../../plan/steps.ts";
import { O_RDWR, withFileIfPresent } from "../../sys/descriptors.ts";
import { idOutside } from "../../sys/id-maps.ts";
import { exists, statusOf } from "../../sys/status.ts";
import type { DeviceNode } from "../settings/settings.ts";
import type { MountOwner } from "./kernel.ts";
import { labelOption, TEMPORARY_TMPFS, tmpfs } from "./kernel.ts";

const DEVICES = ["null", "zero", "full", "random", "urandom", "tty"];
const DEVICE_LINKS = {
  ptmx: "pts/ptmx",
  fd: "/proc/self/fd",
  stdin: "/proc/self/fd/0",
  stdout: "/proc/self/fd/1",
  stderr: "/proc/self/fd/2",
};
const TTY_GROUP = 5;
const OPTIONAL: Failure = { severity: "ignored" };

export interface DevRequest extends MountOwner {
  readonly extraDevices: readonly DeviceNode[];
  /** The step that has the container's root own new files again. */
  readonly restoreOwner: Step;
}

/** Capabilities, a device cgroup and security modules all have a say in mknod, so only trying it tells. */
function deviceSteps(name: string, failure?: Failure): Step[] {
  const status = statusOf(`/dev/${name}`);
  if (status?.type !== "character") return [];
  const { mode, node, inode } = status;
  const target = inContainer(`/dev/${name}`);
  const bind: Step = { op: "bind", source: onHost(`/dev/${name}`), target, sourceInode: inode, failure };
  return [
    { op: "node", target, type: "character", mode, device: node, fallback: [bind] },
    { op: "symlink", target: inContainer(`/dev/char/${node.major}:${node.minor}`), text: `../${name}` },
  ];
}

/** Programs take the node as a promise that FUSE works, so it is left out where we cannot open it ourselves. */
function fuseSteps(): Step[] {
  const opens = withFileIfPresent("/dev/fuse", O_RDWR, () => true);
  return opens ? deviceSteps("fuse", OPTIONAL) : [];
}

/** Where the device cannot be made, the host's node of the same name serves if it is the same device. */
function extraDeviceSteps({ ids, restoreOwner }: DevRequest, node: DeviceNode): Step[] {
  const { path, type, mode, device } = node;
  const target = inContainer(path);
  const hosts = statusOf(path);
  const isSame = hosts?.type === type && hosts.node.major === device.major && hosts.node.minor === device.minor;
  const fallback: Step[] | undefined =
    isSame && type !== "fifo" ? [{ op: "bind", source: onHost(path), target }] : undefined;
  const owner = { uid: idOutside(ids.uids, node.uid) ?? -1, gid: idOutside(ids.gids, node.gid) ?? -1 };
  return [{ op: "owner", ...owner }, { op: "node", target, type, mode, device, fallback }, restoreOwner];
}

function linkSteps(): Step[] {
  const links = Object.entries({ ...DEVICE_LINKS, ...(exists("/proc/kcore") ? { core: "/proc/kcore" } : {}) });
  return links.map(([name, text]): Step => ({ op: "symlink", target: inContainer(`/dev/${name}`), text }));
}

export function devSteps(request: DevRequest): Step[] {
  const { gids, root } = request.ids;
  const ttyGroup = idOutside(gids, TTY_GROUP);
  const group = ttyGroup === undefined ? [] : [`gid=${ttyGroup}`];
  const ptsOptions = ["newinstance", "ptmxmode=0666", "mode=600", ...group, ...labelOption(request.label)].join(",");
  return [
    tmpfs(request, inContainer("/dev"), ["nosuid", "strictatime"], "mode=755,size=4m,nr_inodes=64k"),
    tmpfs(request, inContainer("/dev/shm"), ["nosuid", "nodev", "strictatime"], TEMPORARY_TMPFS),
    { op: "mount", type: "devpts", target: inContainer("/dev/pts"), flags: ["nosuid", "noexec"], options: ptsOptions },
    ...(root.uid === 0 ? [] : [{ op: "chown", target: inContainer("/dev/pts"), ...root } as const]),
    ...DEVICES.flatMap((name) => deviceSteps(name)),
    ...deviceSteps("net/tun", OPTIONAL),
    ...(request.extraDevices.some(({ path }) => path === "/dev/fuse") ? [] : fuseSteps()),
    ...linkSteps(),
    ...request.extraDevices.flatMap((node) => extraDeviceSteps(request, node)),
  ];
}

/** What the OCI specification wants in a /dev that the bundle has mounted, and the bundle's own devices. */
export function standardNodeSteps(request: DevRequest): Step[] {
  const isNumberedLink = (step: Step): boolean => step.op === "symlink" && step.target.path.startsWith("/dev/char/");
  const devices = DEVICES.flatMap((name) => deviceSteps(name));
  return [
    ...devices.filter((step) => !isNumberedLink(step)),
    ...linkSteps(),
    ...request.extraDevices.flatMap((node) => extraDeviceSteps(request, node)),
  ];
}
