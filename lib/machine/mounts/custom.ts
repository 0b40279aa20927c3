// The mounts that the user asks for.

import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import type { Remover } from "../../lifetime/locked-directories.ts";
import { makeRandomLockedDirectory, removeAbandoned } from "../../lifetime/locked-directories.ts";
import { inContainer, inScratch, onHost, type Place } from "../../plan/places.ts";
import type { Failure, Step } from "../../plan/steps.ts";
import { realPath } from "../../sys/files.ts";
import { dirname, isWithin, join } from "../../sys/paths.ts";
import { type FileStatus, type FileType, statusOf } from "../../sys/status.ts";
import { Tree } from "../../tree/tree.ts";
import type { BindMount, CustomMount, FileSystemMount, MountSource, OverlayMount } from "../settings/settings.ts";
import type { IdMappedMount } from "../users/id-mapping.ts";
import { containerMapping, idMappedMount, singleMapping } from "../users/id-mapping.ts";
import type { SetupPrivileges } from "../users/setup-privileges.ts";
import type { MountOwner } from "./kernel.ts";
import { mountPointFailure, tmpfs } from "./kernel.ts";
import { inaccessibleNode } from "./run-host.ts";
import type { Stage } from "./stage.ts";

const WORK_PREFIX = ".#vessel-work.";

export interface MountContext extends MountOwner {
  readonly stage: Stage;
  /** The container's tree or image on the host. */
  readonly rootPath: string;
  readonly privileges: Pick<SetupPrivileges, "isRootless" | "isHostRoot">;
  readonly isDryRun: boolean;
  /** Gives the directory that stands for an empty source. */
  readonly temporaryDirectory: (source: MountSource) => string;
  /** For overlays' work directories, which last until `cleanup` runs. */
  readonly remove: Remover;
  readonly cleanup: Cleanup;
}

/** The first process mounts these, so what goes in them has to wait for it. */
export function isMountedLate(path: string): boolean {
  return ["/proc", "/sys", "/dev/mqueue"].some((directory) => isWithin(path, directory));
}

/** A path of the host without links. Within the container's own tree, links cannot lead out (flatpak CVE-2024-42472). */
export function hostSource(rootPath: string, path: string): string {
  let outside = "/";
  const names = path.split("/").filter((name) => name !== "");
  for (const [index, name] of names.entries()) {
    if (outside === rootPath && rootPath !== "/" && name !== "..") {
      const tree = new Tree(outside);
      const inside = tree.realPath(`/${names.slice(index).join("/")}`);
      if (inside !== undefined) return tree.hostPath(inside);
      throw new VesselError(`Cannot share ${quote(path)} with the container: it does not exist within that tree`, {
        code: "BIND_SOURCE_MISSING",
      });
    }
    outside = realPath(`${outside}/${name}`) ?? "";
    if (outside === "") return path;
  }
  return outside;
}

function placeOf(context: MountContext, source: MountSource): Place {
  if (source.in === "container") return inContainer(source.path);
  return onHost(source.in === "host" ? hostSource(context.rootPath, source.path) : context.temporaryDirectory(source));
}

function statusInContainer(stage: Stage, path: string): FileStatus | undefined {
  const root = stage.view();
  const found = root.realPath(path);
  return found === undefined ? undefined : statusOf(root.hostPath(found));
}

function idMapFor(
  { ids, stage, cleanup }: MountContext,
  mount: BindMount,
  source: FileStatus | undefined,
): IdMappedMount | undefined {
  if (mount.idMapping === "noidmap") return undefined;
  if (mount.idMapping === "idmap") return idMappedMount(containerMapping(ids), cleanup);
  const onDisk = (source ?? statusInContainer(stage, mount.source.path))?.uid ?? 0;
  const shown = mount.idMapping === "owneridmap" ? statusInContainer(stage, mount.target)?.uid : undefined;
  return idMappedMount(singleMapping(onDisk, shown ?? ids.root.uid), cleanup);
}

function bindFailure({ source, target, idMapping }: BindMount): Failure {
  const unmappable = { text: "its file system has no ID-mapped mounts", remedy: `Remove ${idMapping}` };
  const covered = { text: "there are other mounts below it, and only root can exclude them", remedy: "Remove norbind" };
  return {
    action: `Cannot mount ${source.path ? quote(source.path) : "a temporary directory"} on ${quote(target)} in the container`,
    causes: {
      ...mountPointFailure(target).causes,
      ENOENT: { text: "it does not exist" },
      ESTALE: { text: "it was replaced while the container was being set up" },
      EISDIR: { text: "a file cannot be mounted on a directory" },
      ENOTDIR: { text: "a directory cannot be mounted on a file" },
      EINVAL: idMapping === "noidmap" ? covered : unmappable,
    },
  };
}

function bindStep(context: MountContext, mount: BindMount, target: Place): Step {
  const source = placeOf(context, mount.source);
  const status = mount.source.in === "container" ? undefined : statusOf(source.path);
  return {
    op: "bind",
    source,
    target,
    restrictions: mount.readOnly ? ["ro"] : [],
    withoutSubmounts: mount.recursive ? undefined : true,
    ...idMapFor(context, mount, status),
    // Some files, such as those of procfs and of automounts, are not the same for the helper as for us.
    sourceInode: status?.type === "directory" && status.device.major === 0 ? undefined : status?.inode,
    failure: bindFailure(mount),
  };
}

/** overlayfs wants an empty directory on the upper layer's file system. */
function workDirectory(
  { stage, remove, cleanup, isDryRun }: MountContext,
  upper: Place,
  isInContainer: boolean,
): Place {
  const root = isInContainer ? stage.view() : new Tree("/");
  const parent = dirname(root.realPath(upper.path) ?? upper.path);
  const make = (): string => {
    removeAbandoned(root.hostPath(parent), WORK_PREFIX, remove);
    return makeRandomLockedDirectory(root.hostPath(parent), WORK_PREFIX, 0o700, remove, cleanup).name;
  };
  const action = `Cannot make the overlay's work directory beside ${quote(upper.path)}`;
  const name = isDryRun ? `${WORK_PREFIX}XXXXXXXXXXXX` : attempt(action, { code: "MOUNT_FAILED" }, make);
  return { within: upper.within, path: join(parent, name) };
}

function overlayStep(context: MountContext, { layers, target, readOnly }: OverlayMount): Step {
  const [top = inContainer("/"), ...below] = layers.map((layer) => placeOf(context, layer)).reverse();
  const writable = readOnly
    ? undefined
    : { upper: top, work: workDirectory(context, top, layers.at(-1)?.in === "container") };
  const misfit = {
    text: "the kernel refused the layers",
    remedy: "The upper layer must not be a mount point, or be on NFS, FUSE or another overlay",
  };
  return {
    op: "overlay",
    target: inContainer(target),
    lower: readOnly ? [top, ...below] : below,
    writable,
    flags: readOnly ? ["ro"] : [],
    options: context.privileges.isHostRoot ? undefined : "userxattr",
    failure: {
      causes: { ...mountPointFailure(target).causes, EINVAL: misfit, ENODEV: { text: "this kernel has no overlayfs" } },
    },
  };
}

function fileSystemStep(context: MountContext, { type, target, source, flags, options }: FileSystemMount): Step {
  const place = inContainer(target);
  const causes = {
    ...mountPointFailure(target).causes,
    EINVAL: { text: `the kernel refused the options ${quote(options)}` },
  };
  const step: Step =
    type === "tmpfs"
      ? tmpfs(context, place, flags, options)
      : { op: "mount", type, target: place, source, flags, options };
  return { ...step, failure: { causes } };
}

/** What the kernel puts in /proc and /sys is the same for us as for the container. */
export function typeInContainer(stage: Stage, path: string): FileType | undefined {
  return (isMountedLate(path) ? statusOf(path) : statusInContainer(stage, path))?.type;
}

/** Gives no step for a path that does not exist. */
function maskSteps(context: MountContext, path: string): Step[] {
  const type = typeInContainer(context.stage, path);
  if (type === undefined) return [];
  const mask = (kind: FileType): Step => ({
    op: "bind",
    source: inaccessibleNode(kind),
    target: inContainer(path),
    restrictions: ["ro"],
    failure: { action: `Cannot hide ${quote(path)} in the container` },
  });
  // We may have been refused the device that hides a device.
  return [type === "block" || type === "character" ? { ...mask(type), fallback: [mask("socket")] } : mask(type)];
}

export function mountSteps(context: MountContext, mount: CustomMount): Step[] {
  if (mount.kind === "bind") return [bindStep(context, mount, inContainer(mount.target))];
  if (mount.kind === "overlay") return [overlayStep(context, mount)];
  if (mount.kind === "file-system") return [fileSystemStep(context, mount)];
  const steps = maskSteps(context, mount.target);
  if (steps.length > 0 || context.isDryRun) return steps;
  throw new VesselError(`Cannot hide ${quote(mount.target)} in the container: it does not exist`, {
    code: "MOUNT_FAILED",
  });
}

/** The first process may not be allowed into the host's directories, so the source is brought to the stage for it. */
export function lateSteps(context: MountContext, mount: CustomMount, index: number): Step[] {
  if (mount.kind !== "bind" || mount.source.in === "container") return mountSteps(context, mount);
  const staged = inScratch(`/late/${index}`);
  context.stage.add([bindStep(context, mount, staged)]);
  return [{ op: "bind", source: staged, target: inContainer(mount.target), failure: bindFailure(mount) }];
}

/** Parents go before what is in them. Returns the steps that are left to the first process. */
export function addCustomMounts(context: MountContext, mounts: readonly CustomMount[]): Step[] {
  const key = ({ target }: CustomMount): string => target.replaceAll("/", "\0");
  const sorted = mounts.toSorted((a, b) => Number(key(a) > key(b)) - Number(key(a) < key(b)));
  for (const mount of sorted) if (!isMountedLate(mount.target)) context.stage.add(mountSteps(context, mount));
  return sorted
    .filter(({ target }) => isMountedLate(target))
    .flatMap((mount, index) => lateSteps(context, mount, index));
}
