// What the container sees in /sys/fs/cgroup.

import { inContainer, onHost, type Place } from "../../plan/places.ts";
import type { MountFlag, Step } from "../../plan/steps.ts";
import { join } from "../../sys/paths.ts";
import { INERT, SMALL_TMPFS } from "../mounts/kernel.ts";
import { CGROUP_ROOT } from "../mounts/sys.ts";
import type { ContainerIds } from "../users/container-ids.ts";
import { type Hierarchy, NAMED, UNIFIED } from "./hierarchies.ts";
import type { Cgroups } from "./payload.ts";

export interface CgroupViewer {
  readonly hasCgroupNamespace: boolean;
  readonly ids: Pick<ContainerIds, "root" | "hasNamespace">;
}

function shownHierarchies({ hierarchies, layout }: Cgroups): Hierarchy[] {
  return hierarchies.filter(({ name }) => {
    if (name === UNIFIED) return layout !== "v1";
    return layout !== "v2" && (name === NAMED || !name.startsWith("name="));
  });
}

function pathOf({ name }: Hierarchy, { layout }: Cgroups): string {
  if (name === UNIFIED) return layout === "v2" ? CGROUP_ROOT : join(CGROUP_ROOT, "unified");
  return join(CGROUP_ROOT, name.replace("name=", ""));
}

function sourceOf({ staged, mountPoint }: Hierarchy, below = ""): Place {
  const { within, path } = staged ?? onHost(mountPoint);
  return { within, path: path + below };
}

function mountStep({ hasCgroupNamespace, ids }: CgroupViewer, cgroups: Cgroups, hierarchy: Hierarchy): Step {
  const { name } = hierarchy;
  const target = inContainer(pathOf(hierarchy, cgroups));
  if (!hasCgroupNamespace) return { op: "bind", source: sourceOf(hierarchy), target, restrictions: ["ro", ...INERT] };
  // Ids of its own keep a container from the host's cgroups better than a flag that it could clear.
  const isHarmless = ids.root.uid !== 0 && name !== UNIFIED && name !== NAMED;
  const flags: readonly MountFlag[] = cgroups.payloads.has(name) || isHarmless ? INERT : ["ro", ...INERT];
  if (name === UNIFIED) return { op: "mount", type: "cgroup2", source: "cgroup", target, flags };
  return { op: "mount", type: "cgroup", target, flags, options: name === NAMED ? `none,${NAMED}` : name };
}

function aliasSteps({ name }: Hierarchy): Step[] {
  const members = name.includes(",") ? name.split(",") : [];
  return members.map((member) => ({ op: "symlink", target: inContainer(join(CGROUP_ROOT, member)), text: name }));
}

/** For the first process, once it is in its cgroups. */
export function cgroupViewSteps(viewer: CgroupViewer, cgroups: Cgroups): Step[] {
  const shown = shownHierarchies(cgroups);
  const target = inContainer(CGROUP_ROOT);
  const namespace: Step[] = viewer.hasCgroupNamespace ? [{ op: "unshare", namespaces: ["cgroup"] }] : [];
  const mounts = shown.map((hierarchy) => mountStep(viewer, cgroups, hierarchy));
  if (cgroups.layout === "v2" || shown.length === 0) return [...namespace, ...mounts];
  return [
    ...namespace,
    { op: "mount", type: "tmpfs", target, flags: [...INERT, "strictatime"], options: `mode=755,${SMALL_TMPFS}` },
    ...mounts,
    ...shown.flatMap(aliasSteps),
    ...(viewer.ids.hasNamespace ? [] : [{ op: "attributes", target, set: ["ro"] } as const]),
  ];
}

/** Without a cgroup namespace the whole trees are shown read-only, and these steps open the container's own part. */
export function ownCgroupSteps(cgroups: Cgroups): Step[] {
  return shownHierarchies(cgroups).flatMap((hierarchy): Step[] => {
    const path = cgroups.payloads.get(hierarchy.name)?.path;
    if (path === undefined) return [];
    const below = path.slice(hierarchy.mountPoint.length);
    const target = inContainer(join(pathOf(hierarchy, cgroups), below));
    return [{ op: "bind", source: sourceOf(hierarchy, below), target, restrictions: INERT }];
  });
}
