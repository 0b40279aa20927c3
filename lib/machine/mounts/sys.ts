// The container's /sys.

import { inContainer, inScratch, onHost } from "../../plan/places.ts";
import type { Step } from "../../plan/steps.ts";
import { statusOf } from "../../sys/status.ts";
import { hiddenByOuterContainer, INERT, labelOption, mountPointFailure, SMALL_TMPFS } from "./kernel.ts";

export const CGROUP_ROOT = "/sys/fs/cgroup";
const SYSFS_DIRECTORIES = ["block", "bus", "class", "dev", "devices", "kernel"];

export interface SysRequest {
  readonly hasPrivateNetwork: boolean;
  readonly isWritable: boolean;
  readonly isHostRoot: boolean;
  readonly label: string | undefined;
}

/** Of a sysfs only what is about devices, and not about the host's firmware, modules or file systems. */
function partialSysfs(label: string | undefined): Step[] {
  const options = ["mode=555", SMALL_TMPFS, ...labelOption(label)].join(",");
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

/** A sysfs shows the network of whoever mounts it, so these steps belong in the container's. */
export function sysSteps({ hasPrivateNetwork: isPrivate, isWritable, isHostRoot, label }: SysRequest): Step[] {
  const target = inContainer("/sys");
  const failure = mountPointFailure("/sys");
  if (isWritable) return [{ op: "mount", type: "sysfs", target, flags: INERT, failure }];
  if (!isPrivate && !isHostRoot) return borrowedSysfs();

  const steps: Step[] = isPrivate
    ? partialSysfs(label)
    : [{ op: "mount", type: "sysfs", target, flags: ["ro", ...INERT], failure, fallback: borrowedSysfs() }];
  if (statusOf("/sys/fs/selinux")?.isMountPoint)
    steps.push({
      op: "bind",
      source: onHost("/sys/fs/selinux"),
      target: inContainer("/sys/fs/selinux"),
      restrictions: ["ro"],
    });
  return isPrivate ? [...steps, { op: "attributes", target, set: ["ro"] }] : steps;
}
