// The host's cgroup hierarchies, and which kind a container is shown.

import { attempt } from "../../cli/errors.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { inScratch, type Place } from "../../plan/places.ts";
import { closing, descriptorPath } from "../../sys/descriptors.ts";
import { readTextIfPresent } from "../../sys/files.ts";
import { readMountTable } from "../../sys/mount-table.ts";
import { isWithin, join } from "../../sys/paths.ts";
import { statusOf } from "../../sys/status.ts";
import { syscall } from "../../sys/syscall.ts";
import { CGROUP_ROOT } from "../mounts/sys.ts";

/** The names that /proc/PID/cgroup has for the two hierarchies in which systemd keeps track of processes. */
export const UNIFIED = "";
export const NAMED = "name=systemd";

/** The versions of systemd from which it can use v2, can use hybrid, and refuses anything but v2. */
const SYSTEMD_SINCE = { v2: 230, hybrid: 233, onlyV2: 256 } as const;
const FSCONFIG = { setFlag: 0, setString: 1, create: 6 } as const;
const FS_CLOEXEC = 1;

export type CgroupLayout = "v2" | "hybrid" | "v1";

export interface Hierarchy {
  /** Its controllers, as /proc/PID/cgroup lists them. */
  readonly name: string;
  /** Where we have it, and the cgroup that is at the top there. */
  readonly mountPoint: string;
  readonly top: string;
  /** Where the stage has it, if the host has it nowhere. */
  readonly staged?: Place;
}

/** The cgroup of a process in each hierarchy. */
export function membershipOf(pid: number | "self"): Map<string, string> {
  const lines = (readTextIfPresent(`/proc/${pid}/cgroup`) ?? "").matchAll(/^\d+:([^:\n]*):(.*)$/gm);
  return new Map(Array.from(lines, ([, name = "", path = ""]) => [name, path]));
}

export function directoryOf({ mountPoint, top }: Hierarchy, cgroup = ""): string | undefined {
  return isWithin(cgroup, top) && !cgroup.includes("/..") ? join(mountPoint, cgroup.slice(top.length), ".") : undefined;
}

export function hostHierarchies(): Hierarchy[] {
  const isVisible = (path: string, id: number): boolean =>
    isWithin(path, CGROUP_ROOT) && statusOf(path)?.mountId === id;
  const mounts = readMountTable().filter(({ type, path, id }) => type.startsWith("cgroup") && isVisible(path, id));
  return [...membershipOf("self").keys()].flatMap((name) => {
    const mount = mounts.find(({ type, fileSystemOptions }) =>
      name === UNIFIED ? type === "cgroup2" : fileSystemOptions.includes(name.replace(/,.*/, "")),
    );
    return mount ? [{ name, mountPoint: mount.path, top: mount.root }] : [];
  });
}

/** For an old systemd on a host that has only v2. The mount is attached nowhere, so nothing of it can be left. */
export function createNamedHierarchy(cleanup: Cleanup): Hierarchy {
  const details = { code: "CGROUP_FAILED", remedy: "That needs root, and a kernel with cgroup v1" } as const;
  const fd = attempt("Cannot give the container cgroup v1", details, () =>
    closing(syscall("fsopen", "cgroup", FS_CLOEXEC), (context) => {
      syscall("fsconfig", context, FSCONFIG.setFlag, "none", 0, 0);
      syscall("fsconfig", context, FSCONFIG.setString, "name", "systemd", 0);
      syscall("fsconfig", context, FSCONFIG.create, 0, 0, 0);
      return syscall("fsmount", context, FS_CLOEXEC, 0);
    }),
  );
  return { name: NAMED, mountPoint: descriptorPath(cleanup.closeLater(fd)), top: "/", staged: inScratch("/cgroup") };
}

/** The host's layout, unless the systemd that is to boot cannot use it or `wantsV2` says otherwise. */
export function chooseLayout(
  hierarchies: readonly Hierarchy[],
  systemd: number | undefined,
  wantsV2: boolean | undefined,
): CgroupLayout {
  const unified = hierarchies.find(({ name }) => name === UNIFIED);
  if (wantsV2 !== undefined || !unified) return wantsV2 ? "v2" : "v1";
  const hosts = unified.mountPoint === CGROUP_ROOT ? "v2" : "hybrid";
  if (systemd === undefined) return hosts;
  if (systemd >= SYSTEMD_SINCE.onlyV2) return "v2";
  return systemd >= SYSTEMD_SINCE[hosts] ? hosts : "v1";
}
