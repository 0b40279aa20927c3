// Puts the mounts of one boot in order. A helper with our privileges makes most of them; the first process, in the
// container's namespaces, makes those that have to be made from there.

import type { Cleanup } from "../../lifetime/cleanup.ts";
import { inContainer, onHost } from "../../plan/places.ts";
import type { Step } from "../../plan/steps.ts";
import { decode } from "../../sys/bytes.ts";
import { linkStatusOf } from "../../sys/status.ts";
import { randomUuid } from "../../sys/uuid.ts";
import type { Tree } from "../../tree/tree.ts";
import type { MountContext } from "../mounts/custom.ts";
import { addCustomMounts } from "../mounts/custom.ts";
import { devSteps } from "../mounts/dev.ts";
import { etcFileSteps } from "../mounts/etc-files.ts";
import { journalSteps } from "../mounts/journal.ts";
import { memorySteps } from "../mounts/kernel.ts";
import { addListedMounts, kernelMountSteps, type ListedSteps } from "../mounts/listed.ts";
import { procSourceSteps, procSteps, sysctlSteps } from "../mounts/proc.ts";
import { protectedPathSteps } from "../mounts/protected-paths.ts";
import { hiddenRunHostSteps, runHostSteps, sealRunHost } from "../mounts/run-host.ts";
import type { Stage } from "../mounts/stage.ts";
import { sysSteps } from "../mounts/sys.ts";
import type { RootRequest } from "../root/assemble.ts";
import { assembleRoot, isRootWritable } from "../root/assemble.ts";
import type { CustomMount, ListedMount, MachineSettings, MountSource } from "../settings/settings.ts";
import { aptConfigStep } from "../users/single-id.ts";
import { hasContainerInterface, hasUserNetwork, treeDemands } from "./machine.ts";
import { type BoundUsers, needsAptConfig, planBoundUsers } from "./plan-payload.ts";
import type { Session } from "./session.ts";

const LARGEST_MACHINE_ID = 64;

export interface PlannedMounts {
  readonly root: Tree;
  readonly uuid: string;
  readonly bound: BoundUsers | undefined;
  /** What is left to the first process. */
  readonly lateMounts: readonly Step[];
}

function machineId(root: Tree, chosen: string | undefined): string {
  const stored = decode(root.read("/etc/machine-id", LARGEST_MACHINE_ID) ?? Buffer.of()).trim();
  return /^(?!0+$)[\da-f]{32}$/.test(stored) ? stored : (chosen ?? randomUuid());
}

function mountContext(session: Session, stage: Stage, cleanup: Cleanup): MountContext {
  const { machine, ids, privileges, scratch, worker } = session;
  const temporaryDirectory = (source: MountSource): string => {
    const path = scratch.mountSource(source, machine.isRootless ? undefined : ids.root);
    // An ordinary user gives files away only in their namespace.
    if (machine.isRootless && ids.root.uid !== 0) stage.add([{ op: "chown", target: onHost(path), ...ids.root }]);
    return path;
  };
  return {
    ...{ stage, ids, privileges, cleanup, temporaryDirectory },
    label: machine.options.selinuxApifsContext,
    rootPath: machine.root.path,
    isDryRun: machine.isDryRun,
    remove: worker.remover("remove"),
  };
}

function rootRequest(
  { machine, source, snapshot, stop, worker, cleanup }: Session,
  context: MountContext,
): RootRequest {
  const buildLayer = async (): Promise<string> =>
    (await import("../root/owned-layer.ts")).ownedLayer(source.root, machine.environment, cleanup);
  const ownedLayer = !machine.isDryRun && !snapshot?.copy && worker.isForeign(source.root) ? buildLayer : undefined;
  return { context, source, snapshot, stop, ownedLayer, settings: machine.settings, demands: treeDemands(machine) };
}

export function planSys({ machine, privileges }: Session): Step[] {
  const { bundle, network } = machine.settings;
  const hasPrivateNetwork = network?.isPrivate === true;
  if (bundle?.sys && (hasPrivateNetwork || privileges.isHostRoot)) return kernelMountSteps(bundle.sys);
  return sysSteps({
    hasPrivateNetwork,
    isWritable: machine.variables.writableSettings === "all",
    isHostRoot: privileges.isHostRoot,
    label: machine.options.selinuxApifsContext,
  });
}

export function planProc({ machine, ids, joinNetwork }: Session): Step[] {
  const { network, sysctls = [], bundle } = machine.settings;
  const { writableSettings } = machine.variables;
  const ownsNetwork = ids.hasNamespace && network?.isPrivate && !joinNetwork;
  const mayMount = !ids.hasNamespace || !machine.sharedNamespaces.includes("pid");
  if (bundle?.proc && mayMount) return [...kernelMountSteps(bundle.proc), ...sysctlSteps(sysctls)];
  return procSteps({
    writable: writableSettings === "none" && network?.isPrivate ? "network" : writableSettings,
    mayMount,
    sysctls,
    pingingGroups: ownsNetwork && machine.options.ociBundle === undefined ? ids.gids : [],
  });
}

/** As under systemd-nspawn, only a lone command that can never become another user gets to read them without root. */
function sharesCredentials({ user, noNewPrivileges, start }: MachineSettings): boolean {
  const isRoot = user === undefined || (typeof user === "string" ? /^(root|0)$/.test(user) : user.uid === 0);
  return !isRoot && noNewPrivileges === true && (start?.mode ?? "pid1") === "pid1";
}

/** The file systems that every container gets. */
function standardSteps(session: Session, { ids, label, stage }: MountContext, root: Tree, uuid: string): Step[] {
  const { machine, credentials, shared } = session;
  const { devices: extraDevices = [], network, bundle } = machine.settings;
  const hasOwnTmp = machine.root.path !== "/" && linkStatusOf(root.hostPath("/tmp"))?.isMountPoint;
  const kernel = [...procSourceSteps(), ...(network?.isPrivate ? [] : planSys(session))];
  if (!hasContainerInterface(machine)) return [...hiddenRunHostSteps(), ...kernel];
  const dev = { ids, label, extraDevices, restoreOwner: stage.ownedByRoot };
  return [
    ...memorySteps({ ids, label }, machine.variables.tmpInMemory && !hasOwnTmp && !bundle),
    ...(bundle ? [] : devSteps(dev)),
    ...runHostSteps({
      ...{ ids, label, uuid, credentials, shared },
      service: machine.variables.service,
      sharesCredentials: sharesCredentials(machine.settings),
    }),
    ...kernel,
  ];
}

const isListed = (mount: CustomMount): mount is ListedMount => "changes" in mount;

/** Adds the bundle's mounts to the stage, and makes the directory that its command starts in. */
function addBundleMounts({ machine }: Session, context: MountContext): ListedSteps {
  const { bundle, mounts = [], devices = [], workingDirectory } = machine.settings;
  if (!bundle) return { late: [], final: [] };
  // It would hide /run/host.
  const isInTheWay = ({ target }: CustomMount): boolean => target === "/run" && hasContainerInterface(machine);
  const listed = mounts.filter(isListed).filter((mount) => !isInTheWay(mount));
  const steps = addListedMounts(context, listed, devices);
  if (workingDirectory !== undefined)
    context.stage.add([{ op: "directory", target: inContainer(workingDirectory), failure: { severity: "ignored" } }]);
  return steps;
}

function planJournal({ machine, ids }: Session, root: Tree, uuid: string, cleanup: Cleanup): Step[] {
  const { settings, isRootless, isDryRun } = machine;
  const { linkJournal = "auto", ephemeral } = settings;
  const request = { linkJournal, uuid, rootPath: machine.root.path, isRootless, isDryRun, ids, cleanup };
  return ephemeral ? [] : journalSteps(request, root);
}

async function planEtcFiles({ machine }: Session, root: Tree, isWritable: boolean): Promise<Step[]> {
  if (!hasUserNetwork(machine)) return etcFileSteps(machine.settings, root, isWritable);
  const { formatResolvConf, machineResolver, networkdStep } = await import("../network/user-mode/addresses.ts");
  const resolver = machineResolver();
  const steps = etcFileSteps(machine.settings, root, isWritable, formatResolvConf(resolver));
  return machine.isBooted ? [...steps, networkdStep(resolver)] : steps;
}

/** Adds the outer helper's steps to `stage`. */
export async function planMounts(session: Session, stage: Stage, cleanup: Cleanup): Promise<PlannedMounts> {
  const { machine } = session;
  const { settings } = machine;
  const context = mountContext(session, stage, cleanup);
  const request = rootRequest(session, context);
  const bare = await assembleRoot(request);
  const uuid = machineId(bare, settings.uuid);
  stage.add(standardSteps(session, context, bare, uuid));
  const bound = await planBoundUsers(session, bare, isRootWritable(request), cleanup);
  stage.add(bound?.steps ?? []);

  const mounts = (settings.mounts ?? []).filter(({ target }) => target !== "/");
  const listed = addBundleMounts(session, context);
  const lateMounts = addCustomMounts(
    context,
    mounts.filter((mount) => !isListed(mount)),
  );
  const coversSettings = mounts.some(({ target }) => /^\/(etc|usr|var)(\/|$)/.test(target));
  const root = coversSettings ? stage.view() : bare;
  stage.add([
    ...(await planEtcFiles(session, root, isRootWritable(request))),
    ...(needsAptConfig(session, root) ? [aptConfigStep()] : []),
    ...planJournal(session, root, uuid, cleanup),
    ...(hasContainerInterface(machine) ? [sealRunHost()] : []),
  ]);
  return {
    root,
    uuid,
    bound,
    lateMounts: [...listed.late, ...lateMounts, ...protectedPathSteps(stage, settings), ...listed.final],
  };
}
