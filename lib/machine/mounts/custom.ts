// The mounts that the user asks for.

import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { claimRandom, sweep } from "../../lifetime/locked-directories.ts";
import { inContainer, inScratch, onHost, type Place } from "../../plan/places.ts";
import type { Failure, Step } from "../../plan/steps.ts";
import { AT_FDCWD } from "../../sys/descriptors.ts";
import { makeDirectory, realPath } from "../../sys/files.ts";
import { dirname, isWithin, join } from "../../sys/paths.ts";
import { type FileStatus, type FileType, statusOf } from "../../sys/status.ts";
import { syscall } from "../../sys/syscall.ts";
import { Tree } from "../../tree/tree.ts";
import type { Machine } from "../machine.ts";
import type { Boot } from "../run/boot.ts";
import type { BindMount, CustomMount, FileSystemMount, MountSource, OverlayMount } from "../settings/settings.ts";
import { containerMapping, mappingNamespace, singleMapping } from "../users/id-mapping.ts";
import { mountPointFailure, tmpfs } from "./api.ts";
import { inaccessibleNode } from "./run-host.ts";

const WORK_PREFIX = ".#vessel-work.";

/** The first process mounts these, so what goes in them has to wait for it. */
export function isMountedLate(path: string): boolean {
  return ["/proc", "/sys", "/dev/mqueue"].some((directory) => isWithin(path, directory));
}

/** A path of the host without links. Within the container's own tree, links cannot lead out (flatpak CVE-2024-42472). */
export function hostSource({ root }: Machine, path: string): string {
  let outside = "/";
  const names = path.split("/").filter((name) => name !== "");
  for (const [index, name] of names.entries()) {
    if (outside === root.path && root.path !== "/" && name !== "..") {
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

function temporaryDirectory({ machine, scratch, temporaries, identity }: Boot, source: MountSource): string {
  const known = temporaries.get(source);
  if (known !== undefined) return known;
  const path = join(scratch.newDirectory(), "source");
  temporaries.set(source, path);
  if (machine.isDryRun) return path;
  makeDirectory(path);
  syscall("fchmodat", AT_FDCWD, path, 0o755);
  if (!machine.isRootless) syscall("fchownat", AT_FDCWD, path, identity.root.uid, identity.root.gid, 0);
  return path;
}

function placeOf(boot: Boot, source: MountSource): Place {
  if (source.in === "container") return inContainer(source.path);
  return onHost(source.in === "host" ? hostSource(boot.machine, source.path) : temporaryDirectory(boot, source));
}

function statusInContainer({ stage }: Boot, path: string): FileStatus | undefined {
  const root = stage.view();
  const found = root.realPath(path);
  return found === undefined ? undefined : statusOf(root.hostPath(found));
}

function idMapFor(boot: Boot, mount: BindMount, source: FileStatus | undefined): number | undefined {
  const { identity, machine } = boot;
  if (mount.idMapping === "noidmap") return undefined;
  if (mount.idMapping === "idmap") return mappingNamespace(containerMapping(identity), machine.untilReboot);
  const onDisk = (source ?? statusInContainer(boot, mount.source.path))?.uid ?? 0;
  const shown = mount.idMapping === "owneridmap" ? statusInContainer(boot, mount.target)?.uid : undefined;
  return mappingNamespace(singleMapping(onDisk, shown ?? identity.root.uid), machine.untilReboot);
}

function bindFailure({ source, target, idMapping }: BindMount): Failure {
  const unmappable = { text: "its file system has no ID-mapped mounts", remedy: `Leave out ${idMapping}` };
  const covered = { text: "other mounts are below it, which only root may leave out", remedy: "Leave out norbind" };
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

function bindStep(boot: Boot, mount: BindMount, target: Place): Step {
  const source = placeOf(boot, mount.source);
  const status = mount.source.in === "container" ? undefined : statusOf(source.path);
  return {
    op: "bind",
    source,
    target,
    restrictions: [...(mount.readOnly ? (["ro"] as const) : []), ...(mount.restrictions ?? [])],
    withoutSubmounts: mount.recursive ? undefined : true,
    idMap: idMapFor(boot, mount, status),
    // Some files, such as those of procfs and of automounts, are not the same for the helper as for us.
    sourceInode: status?.type === "directory" && status.device.major === 0 ? undefined : status?.inode,
    failure: bindFailure(mount),
  };
}

/** overlayfs wants an empty directory on the upper layer's file system. */
function workDirectory(boot: Boot, upper: Place, isInContainer: boolean): Place {
  const { machine, authority, stage } = boot;
  const root = isInContainer ? stage.view() : new Tree("/");
  const parent = dirname(root.realPath(upper.path) ?? upper.path);
  const remove = authority.remover("remove");
  const make = (): string => {
    sweep(root.hostPath(parent), WORK_PREFIX, remove);
    return claimRandom(root.hostPath(parent), WORK_PREFIX, 0o700, remove, machine.untilReboot).name;
  };
  const action = `Cannot make the overlay's work directory beside ${quote(upper.path)}`;
  const name = machine.isDryRun ? `${WORK_PREFIX}XXXXXXXXXXXX` : attempt(action, { code: "MOUNT_FAILED" }, make);
  return { within: upper.within, path: join(parent, name) };
}

function overlayStep(boot: Boot, { layers, target, readOnly }: OverlayMount): Step {
  const [top = inContainer("/"), ...below] = layers.map((layer) => placeOf(boot, layer)).reverse();
  const writable = readOnly
    ? undefined
    : { upper: top, work: workDirectory(boot, top, layers.at(-1)?.in === "container") };
  const misfit = {
    text: "the kernel refused the layers",
    remedy: "The highest must not be a mount point, nor on NFS, FUSE or another overlay",
  };
  return {
    op: "overlay",
    target: inContainer(target),
    lower: readOnly ? [top, ...below] : below,
    writable,
    flags: readOnly ? ["ro"] : [],
    options: boot.authority.isComplete ? undefined : "userxattr",
    failure: {
      causes: { ...mountPointFailure(target).causes, EINVAL: misfit, ENODEV: { text: "this kernel has no overlayfs" } },
    },
  };
}

function fileSystemStep(boot: Boot, { type, target, source, flags, options }: FileSystemMount): Step {
  const place = inContainer(target);
  const causes = {
    ...mountPointFailure(target).causes,
    EINVAL: { text: `the kernel refused the options ${quote(options)}` },
  };
  const step: Step =
    type === "tmpfs"
      ? tmpfs(boot, place, flags, options)
      : { op: "mount", type, target: place, source, flags, options };
  return { ...step, failure: { causes } };
}

/** What the kernel puts in /proc and /sys is the same for us as for the container. */
function typeInContainer(boot: Boot, path: string): FileType | undefined {
  return (isMountedLate(path) ? statusOf(path) : statusInContainer(boot, path))?.type;
}

/** Gives no step for a path that does not exist. */
export function maskSteps(boot: Boot, path: string): Step[] {
  const type = typeInContainer(boot, path);
  if (type === undefined) return [];
  const source = inaccessibleNode(type === "block" && !boot.authority.makesDevices ? "socket" : type);
  return [
    {
      op: "bind",
      source,
      target: inContainer(path),
      restrictions: ["ro"],
      failure: { action: `Cannot hide ${quote(path)} in the container` },
    },
  ];
}

function mountSteps(boot: Boot, mount: CustomMount): Step[] {
  if (mount.kind === "bind") return [bindStep(boot, mount, inContainer(mount.target))];
  if (mount.kind === "overlay") return [overlayStep(boot, mount)];
  if (mount.kind === "file-system") return [fileSystemStep(boot, mount)];
  const steps = maskSteps(boot, mount.target);
  if (steps.length > 0 || boot.machine.isDryRun) return steps;
  throw new VesselError(`Cannot hide ${quote(mount.target)} in the container: it does not exist`, {
    code: "MOUNT_FAILED",
  });
}

/** The first process may not be allowed into the host's directories, so the source is brought to the stage for it. */
function lateSteps(boot: Boot, mount: CustomMount, index: number): Step[] {
  if (mount.kind !== "bind" || mount.source.in === "container") return mountSteps(boot, mount);
  const staged = inScratch(`/late/${index}`);
  boot.stage.add([bindStep(boot, mount, staged)]);
  return [{ op: "bind", source: staged, target: inContainer(mount.target), failure: bindFailure(mount) }];
}

/** Parents go before what is in them. Returns the steps that are left to the first process. */
export function addCustomMounts(boot: Boot, mounts: readonly CustomMount[]): Step[] {
  const key = ({ target }: CustomMount): string => target.replaceAll("/", "\0");
  const sorted = mounts.toSorted((a, b) => Number(key(a) > key(b)) - Number(key(a) < key(b)));
  for (const mount of sorted) if (!isMountedLate(mount.target)) boot.stage.add(mountSteps(boot, mount));
  return sorted.filter(({ target }) => isMountedLate(target)).flatMap((mount, index) => lateSteps(boot, mount, index));
}

/** Programs that are written for OCI runtimes expect a masked path to be empty, not forbidden. */
function emptyingSteps(boot: Boot, path: string): Step[] {
  const type = typeInContainer(boot, path);
  const target = inContainer(path);
  const failure = { action: `Cannot hide ${quote(path)} in the container` };
  if (type === undefined) return [];
  return type === "directory"
    ? [{ op: "mount", type: "tmpfs", target, flags: ["ro"], options: "mode=555", failure }]
    : [{ op: "bind", source: inContainer("/dev/null"), target, failure }];
}

/** The paths of an OCI bundle that are hidden or read-only where they exist. */
export function protectedPathSteps(boot: Boot): Step[] {
  const { readOnlyPaths = [], maskedPaths = [], sealsRoot } = boot.machine.settings;
  const present = readOnlyPaths.filter((path) => typeInContainer(boot, path) !== undefined);
  const readOnly = present.map(
    (path): Step => ({ op: "bind", source: inContainer(path), target: inContainer(path), restrictions: ["ro"] }),
  );
  // The container's /sys may have less in it than ours.
  const isOptional = (path: string): boolean =>
    isWithin(path, "/sys") && boot.machine.settings.network?.isPrivate === true;
  const masks = maskedPaths.flatMap((path) =>
    emptyingSteps(boot, path).map(
      (step): Step => (isOptional(path) ? { ...step, failure: { severity: "ignored" } } : step),
    ),
  );
  const seal: Step[] = sealsRoot ? [{ op: "attributes", target: inContainer("/"), set: ["ro"] }] : [];
  return [...readOnly, ...masks, ...seal];
}
