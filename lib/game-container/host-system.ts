// The parts of the host that a container has as they are: the kernel's file systems, and without a runtime all else.
import { inContainer, onHost } from "../plan/places.ts";
import type { Step } from "../plan/steps.ts";
import { readLink, readTextIfPresent } from "../sys/files.ts";
import { exists } from "../sys/status.ts";
import { isSystemName } from "../tree/system.ts";
import type { ContainerBuilder } from "./builder.ts";
import { CONTAINER_MANAGER, HOST_MIRROR } from "./fixed-paths.ts";
import { copyHostRun } from "./host-run.ts";
import { bindReadOnly, IGNORED } from "./steps.ts";
import { type Access, emptyCover } from "./view.ts";

const KERNEL_DIRECTORIES = ["dev", "proc", "sys"];
const HIDDEN_AT_TOP = ["app", "boot", "efi", "lost+found", "overrides", "root", "run", ...KERNEL_DIRECTORIES];
const HIDDEN_IN_RUN = ["gfx", "host", "pressure-vessel"];
const TRACING = "/sys/kernel/tracing";

/** Whether we are in a container of ours or of pressure-vessel, whose /usr has links into its /run/host. */
export function isNested(): boolean {
  const marker = `${HOST_MIRROR}/container-manager`;
  return exists(`${HOST_MIRROR}/usr`) && readTextIfPresent(marker)?.trim() === CONTAINER_MANAGER;
}

/** `wanted`, unless an outer container has taken that name. */
export function unusedDirectory(wanted: string): string {
  let path = wanted;
  for (let depth = 2; exists(path); depth++) path = `${wanted}.${depth}`;
  return path;
}

function bindWritable(path: string, source = path): Step {
  return { op: "bind", source: onHost(source), target: inContainer(path) };
}

/** /dev is the host's own, so that a controller which is plugged in later appears, and /dev/shm is Steam's. */
export function addKernelFileSystems({ steps, environment, view }: ContainerBuilder, hasWritableSys: boolean): void {
  steps.push(bindWritable("/dev"), bindWritable("/proc"));
  steps.push(hasWritableSys ? bindWritable("/sys") : bindReadOnly("/sys", "/sys", IGNORED));
  if (environment.get("STEAM_COMPAT_TRACING") === "1") steps.push({ ...bindWritable(TRACING), failure: IGNORED });
  if (readLink("/dev/shm") !== undefined) view.share("/dev/shm", "rw");
}

function shareEntries(
  { view }: ContainerBuilder,
  directory: string,
  hidden: readonly string[],
  programs: Access = "rw",
): void {
  for (const { name, type } of view.host.list(directory || "/")) {
    const path = `${directory}/${name}`;
    if (hidden.includes(name)) continue;
    if (type === "symlink") view.keepLinks({ links: [{ path, text: readLink(path) ?? "." }] });
    else view.shareSystem(path, isSystemName(name) ? programs : "rw");
  }
}

export function addHostSystem(builder: ContainerBuilder, keepsOuterContainer: boolean): void {
  const hiddenAtTop = HIDDEN_AT_TOP.filter((name) => !keepsOuterContainer || name !== "overrides");
  shareEntries(builder, "", hiddenAtTop, "ro");
  copyHostRun(builder, keepsOuterContainer ? [] : HIDDEN_IN_RUN);
}

/**
 * Hides nothing, and makes nothing read-only. The root is the host's own, so that what an inner container
 * has cached about it holds at the next launch. Only /run is a copy, since our own files go there.
 */
export function addWholeHost(builder: ContainerBuilder): void {
  const { view, steps } = builder;
  steps.push(bindWritable("/"), ...emptyCover("/run").steps);
  for (const { name } of view.host.list("/").filter(({ name, type }) => name !== "run" && type !== "symlink"))
    view.inherit(`/${name}`);
  copyHostRun(builder, []);
}
