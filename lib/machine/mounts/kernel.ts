// What the mounts of the kernel's file systems have in common, and the file systems in memory.

import { quote } from "../../cli/quote.ts";
import { inContainer, type Place } from "../../plan/places.ts";
import type { Failure, MountFlag, Step } from "../../plan/steps.ts";
import { idOutside } from "../../sys/id-maps.ts";
import type { ContainerIds } from "../users/container-ids.ts";

export const INERT = ["nosuid", "nodev", "noexec"] as const;
export const SMALL_TMPFS = "size=4m,nr_inodes=1k";
export const TEMPORARY_TMPFS = "mode=1777,size=10%,nr_inodes=400k";

/** Whose the container's new file systems are. */
export interface MountOwner {
  readonly ids: ContainerIds;
  /** An SELinux context. */
  readonly label: string | undefined;
}

export function mountPointFailure(path: string): Failure {
  const remedy = "Create it in the tree, or use --volatile=overlay or --ephemeral";
  const text = "it does not exist, and the root is read-only";
  return { action: `Cannot mount on ${quote(path)} in the container`, causes: { EROFS: { text, remedy } } };
}

export function labelOption(label: string | undefined): string[] {
  return label ? [`context="${label}"`] : [];
}

/** A tmpfs that belongs to the container's root, unless the options say otherwise. */
export function tmpfs({ ids, label }: MountOwner, target: Place, flags: readonly MountFlag[], options: string): Step {
  const { uids, gids, root } = ids;
  const outside = (option: string): string =>
    option.replace(
      /^([ug]id)=(\d+)$/,
      (_, key: string, id: string) => `${key}=${idOutside(key === "uid" ? uids : gids, Number(id)) ?? id}`,
    );
  const owner = root.uid === 0 && root.gid === 0 ? [] : [`uid=${root.uid}`, `gid=${root.gid}`];
  const all = [...owner, ...options.split(",").map(outside), ...labelOption(label)];
  return {
    op: "mount",
    type: "tmpfs",
    target,
    flags,
    options: all.filter(Boolean).join(","),
    failure: mountPointFailure(target.path),
  };
}

export function memorySteps(owner: MountOwner, hasTmpInMemory: boolean): Step[] {
  const flags: MountFlag[] = ["nosuid", "nodev", "strictatime"];
  return [
    ...(hasTmpInMemory ? [tmpfs(owner, inContainer("/tmp"), flags, TEMPORARY_TMPFS)] : []),
    tmpfs(owner, inContainer("/run"), flags, "mode=755,size=20%,nr_inodes=800k"),
  ];
}

export function hiddenByOuterContainer(path: string): Failure {
  const text = `an outer container hides parts of ${path}, so the kernel refuses a new one in a user namespace`;
  const { action, causes } = mountPointFailure(path);
  return { action, causes: { ...causes, EPERM: { text, remedy: `Configure that container not to mask ${path}` } } };
}
