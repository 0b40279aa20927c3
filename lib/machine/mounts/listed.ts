// The mounts of an OCI bundle, in the order of its list.

import { inContainer } from "../../plan/places.ts";
import type { Step } from "../../plan/steps.ts";
import { idOutside } from "../../sys/id-maps.ts";
import { isWithin } from "../../sys/paths.ts";
import type { DeviceNode, FileSystemMount, ListedMount, MountChange } from "../settings/settings.ts";
import { isMountedLate, lateSteps, type MountContext, mountSteps } from "./custom.ts";
import { standardNodeSteps } from "./dev.ts";
import { hiddenByOuterContainer, labelOption, mountPointFailure } from "./kernel.ts";

/** They show the namespaces of whoever mounts them. */
const NAMESPACED_TYPES = ["proc", "sysfs", "mqueue", "cgroup", "cgroup2"];

function implied(target: string, type: string, flags: FileSystemMount["flags"], options: string): ListedMount {
  return { kind: "file-system", target, type, flags, options, changes: [] };
}

/** The specification wants these in every container. */
const DEV = implied("/dev", "tmpfs", ["nosuid", "strictatime"], "mode=755,size=64m");
const IN_DEV = [
  implied("/dev/pts", "devpts", ["nosuid", "noexec"], "newinstance,ptmxmode=0666,mode=620,gid=5"),
  implied("/dev/shm", "tmpfs", ["nosuid", "nodev"], "mode=1777,size=64m"),
];

export interface ListedSteps {
  /** For the first process. */
  readonly late: Step[];
  /** For when nothing more is to be mounted. */
  readonly final: Step[];
}

function withImplied(listed: readonly ListedMount[]): ListedMount[] {
  const mounts = listed.some(({ target }) => target === "/dev") ? listed : [DEV, ...listed];
  const next = mounts.findLastIndex(({ target }) => target === "/dev") + 1;
  const missing = IN_DEV.filter(({ target }) => !mounts.slice(next).some((mount) => mount.target === target));
  return mounts.toSpliced(next, 0, ...missing);
}

function changeSteps(target: string, changes: readonly MountChange[]): Step[] {
  return changes
    .filter(({ set, clear, propagation }) => set?.length || clear?.length || propagation)
    .map((change) => ({ op: "attributes", target: inContainer(target), ...change }));
}

/** A new tmpfs has to take mount points first, and a user namespace would undo these kinds of propagation. */
function splitOffFinal(mount: ListedMount): [now: ListedMount, final: MountChange[]] {
  const isFinal = ({ propagation }: MountChange): boolean => propagation === "shared" || propagation === "unbindable";
  const now = { ...mount, changes: mount.changes.filter((change) => !isFinal(change)) };
  const final = mount.changes.filter(isFinal);
  if (now.kind === "bind" || now.type !== "tmpfs" || !now.flags.includes("ro")) return [now, final];
  return [{ ...now, flags: now.flags.filter((flag) => flag !== "ro") }, [{ set: ["ro"] }, ...final]];
}

/** The group is named as the container sees it, and the helper that mounts is outside. */
function terminalSteps(context: MountContext, mount: FileSystemMount): Step[] {
  const { gids, root } = context.ids;
  const outside = mount.options.split(",").flatMap((option) => {
    const gid = /^gid=\d+$/.test(option) ? idOutside(gids, Number(option.slice("gid=".length))) : null;
    return gid === null ? [option] : gid === undefined ? [] : [`gid=${gid}`];
  });
  const options = [...outside, ...labelOption(context.label)].filter(Boolean).join(",");
  const owner: Step[] = root.uid === 0 ? [] : [{ op: "chown", target: inContainer(mount.target), ...root }];
  return [...mountSteps(context, { ...mount, options }), ...owner];
}

function earlySteps(context: MountContext, mount: ListedMount, extraDevices: readonly DeviceNode[]): Step[] {
  const isTerminals = mount.kind === "file-system" && mount.type === "devpts";
  const steps = isTerminals ? terminalSteps(context, mount) : mountSteps(context, mount);
  if (mount.target !== "/dev") return steps;
  return [
    ...steps,
    ...standardNodeSteps({
      ...context,
      extraDevices,
      restoreOwner: context.stage.ownedByRoot,
    }),
  ];
}

/** The first process is in the container's namespaces, so ids in the options stay as they are. */
function plainMountStep({ type, source, target, flags, options }: FileSystemMount): Step {
  // In a user namespace it takes an IPC namespace of the container's own, and few programs miss it.
  const failure = type === "mqueue" ? ({ severity: "ignored" } as const) : mountPointFailure(target);
  return { op: "mount", type, source, target: inContainer(target), flags, options, failure };
}

/** The bundle's /proc or /sys. */
export function kernelMountSteps(mount: ListedMount & FileSystemMount): Step[] {
  const step = { ...plainMountStep(mount), failure: hiddenByOuterContainer(mount.target) };
  return [step, ...changeSteps(mount.target, mount.changes)];
}

/** Adds the outer helper's steps to the stage, and returns the others. */
export function addListedMounts(
  context: MountContext,
  listed: readonly ListedMount[],
  extraDevices: readonly DeviceNode[],
): ListedSteps {
  const mounts = withImplied(listed.filter(({ target }) => target !== "/"));
  // What covers the root itself has been mounted with it.
  const rootChanges = listed.findLast(({ target }) => target === "/")?.changes ?? [];
  context.stage.add(changeSteps("/", rootChanges));
  const steps: ListedSteps = { late: [], final: [] };
  const lateTargets: string[] = [];
  for (const [index, entry] of mounts.entries()) {
    const [mount, final] = splitOffFinal(entry);
    const { target } = mount;
    const isCovered = mounts.slice(index + 1).some((later) => isWithin(target, later.target));
    const isInLateMount = isMountedLate(target) || lateTargets.some((late) => isWithin(target, late));
    const changes = changeSteps(target, mount.changes);
    if (!isCovered) steps.final.push(...changeSteps(target, final));
    if (!isInLateMount && (mount.kind === "bind" || !NAMESPACED_TYPES.includes(mount.type))) {
      context.stage.add([...earlySteps(context, mount, extraDevices), ...changes]);
    } else if (!isCovered) {
      // The first process may not be allowed to write to the root.
      if (!isInLateMount)
        context.stage.add([{ op: "directory", target: inContainer(target), failure: { severity: "ignored" } }]);
      steps.late.push(
        ...(mount.kind === "bind" ? lateSteps(context, mount, index) : [plainMountStep(mount)]),
        ...changes,
      );
      lateTargets.push(target);
    }
  }
  return steps;
}
