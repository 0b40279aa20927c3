// Puts the mounts of one boot in order. A helper with our privileges makes most of them; the first process, in the
// container's namespaces, makes those that have to be made from there.

import type { Cleanup } from "../../lifetime/cleanup.ts";
import type { Step } from "../../plan/steps.ts";
import { decode } from "../../sys/bytes.ts";
import type { IdMaps } from "../../sys/id-maps.ts";
import { linkStatusOf } from "../../sys/status.ts";
import { randomUuid } from "../../sys/uuid.ts";
import type { Tree } from "../../tree/tree.ts";
import type { MountContext } from "../mounts/custom.ts";
import { addCustomMounts } from "../mounts/custom.ts";
import { devSteps } from "../mounts/dev.ts";
import { etcFileSteps } from "../mounts/etc-files.ts";
import { journalSteps } from "../mounts/journal.ts";
import { memorySteps } from "../mounts/kernel.ts";
import { procSourceSteps, procSteps } from "../mounts/proc.ts";
import { protectedPathSteps } from "../mounts/protected-paths.ts";
import { runHostSteps, sealRunHost } from "../mounts/run-host.ts";
import type { Stage } from "../mounts/stage.ts";
import { sysSteps } from "../mounts/sys.ts";
import type { RootRequest } from "../root/assemble.ts";
import { assembleRoot, isRootWritable } from "../root/assemble.ts";
import type { MachineSettings } from "../settings/settings.ts";
import { treeDemands } from "./machine.ts";
import { planBoundUsers } from "./plan-payload.ts";
import type { Session } from "./session.ts";

const LARGEST_MACHINE_ID = 64;

export interface PlannedMounts {
  readonly root: Tree;
  readonly uuid: string;
  /** The container's ids, with those of bound users. */
  readonly maps: IdMaps;
  /** What is left to the first process. */
  readonly lateMounts: readonly Step[];
}

function machineId(root: Tree, chosen: string | undefined): string {
  const stored = decode(root.read("/etc/machine-id", LARGEST_MACHINE_ID) ?? Buffer.of()).trim();
  return /^(?!0+$)[\da-f]{32}$/.test(stored) ? stored : (chosen ?? randomUuid());
}

function mountContext(session: Session, stage: Stage, cleanup: Cleanup): MountContext {
  const { machine, ids, privileges, scratch, worker } = session;
  return {
    ...{ stage, ids, privileges, cleanup },
    label: machine.options.selinuxApifsContext,
    rootPath: machine.root.path,
    isDryRun: machine.isDryRun,
    temporaryDirectory: (source) => scratch.mountSource(source, machine.isRootless ? undefined : ids.root),
    remove: worker.remover("remove"),
  };
}

function rootRequest(
  { machine, source, snapshot, stop, worker, cleanup }: Session,
  context: MountContext,
): RootRequest {
  const buildLayer = async (): Promise<string> =>
    (await import("../root/owned-layer.ts")).ownedLayer(source.root, machine.environment, cleanup);
  const ownedLayer = !machine.isDryRun && worker.isForeign(source.root) ? buildLayer : undefined;
  return { context, source, snapshot, stop, ownedLayer, settings: machine.settings, demands: treeDemands(machine) };
}

export function planSys({ machine, privileges }: Session): Step[] {
  return sysSteps({
    hasPrivateNetwork: machine.settings.network?.isPrivate === true,
    isWritable: machine.variables.writableSettings === "all",
    isHostRoot: privileges.isHostRoot,
    label: machine.options.selinuxApifsContext,
  });
}

export function planProc({ machine, ids, joinNetwork }: Session): Step[] {
  const { network, sysctls = [] } = machine.settings;
  const { writableSettings } = machine.variables;
  const ownsNetwork = ids.hasNamespace && network?.isPrivate && !joinNetwork;
  return procSteps({
    writable: writableSettings === "none" && network?.isPrivate ? "network" : writableSettings,
    mayMount: !ids.hasNamespace || !machine.sharedNamespaces.includes("pid"),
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
  const { machine, privileges, credentials, shared } = session;
  const { devices: extraDevices = [], network } = machine.settings;
  const hasOwnTmp = machine.root.path !== "/" && linkStatusOf(root.hostPath("/tmp"))?.isMountPoint;
  return [
    ...memorySteps({ ids, label }, machine.variables.tmpInMemory && !hasOwnTmp),
    ...devSteps({ ids, label, extraDevices, makesDevices: privileges.makesDevices, restoreOwner: stage.ownedByRoot }),
    ...runHostSteps({
      ...{ ids, label, uuid, credentials, shared },
      service: machine.variables.service,
      sharesCredentials: sharesCredentials(machine.settings),
    }),
    ...procSourceSteps(),
    ...(network?.isPrivate ? [] : planSys(session)),
  ];
}

function planJournal({ machine, ids }: Session, root: Tree, uuid: string, cleanup: Cleanup): Step[] {
  const { settings, isRootless, isDryRun } = machine;
  const { linkJournal = "auto", ephemeral } = settings;
  const request = { linkJournal, uuid, rootPath: machine.root.path, isRootless, isDryRun, ids, cleanup };
  return ephemeral ? [] : journalSteps(request, root);
}

/** Adds the outer helper's steps to `stage`. */
export async function planMounts(session: Session, stage: Stage, cleanup: Cleanup): Promise<PlannedMounts> {
  const { machine, ids } = session;
  const { settings } = machine;
  const context = mountContext(session, stage, cleanup);
  const request = rootRequest(session, context);
  const bare = await assembleRoot(request);
  const uuid = machineId(bare, settings.uuid);
  stage.add(standardSteps(session, context, bare, uuid));
  const bound = await planBoundUsers(session, bare, cleanup);
  stage.add(bound?.steps ?? []);

  const mounts = (settings.mounts ?? []).filter(({ target }) => target !== "/");
  const lateMounts = addCustomMounts(context, mounts);
  const coversSettings = mounts.some(({ target }) => /^\/(etc|usr|var)(\/|$)/.test(target));
  const root = coversSettings ? stage.view() : bare;
  stage.add([
    ...etcFileSteps(settings, root, isRootWritable(request)),
    ...planJournal(session, root, uuid, cleanup),
    sealRunHost(),
  ]);
  const maps = bound?.maps ?? { uids: ids.uids, gids: ids.gids };
  return { root, uuid, maps, lateMounts: [...lateMounts, ...protectedPathSteps(stage, settings)] };
}
