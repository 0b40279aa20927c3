// Takes hold of what a machine needs for as long as it runs: its tree, its locks and its ids.

import type { Invocation } from "../../cli/command.ts";
import { log } from "../../cli/log.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { StopRequests } from "../../lifetime/stop-requests.ts";
import type { Step } from "../../plan/steps.ts";
import { EventLoop } from "../../sys/event-loop.ts";
import { exists } from "../../sys/status.ts";
import { absoluteVariable } from "../../sys/user.ts";
import { Tree } from "../../tree/tree.ts";
import type { SharedDirectories } from "../mounts/shared-directories.ts";
import { openSharedDirectories } from "../mounts/shared-directories.ts";
import { loadCredential } from "../payload/credentials.ts";
import { checkTree, foreignTreeRefusal } from "../root/inspect.ts";
import { removeAbandonedLocks, rootBusy, tryLockRoot } from "../root/locks.ts";
import { removeAbandonedCopies, Scratch } from "../root/scratch.ts";
import { Snapshot } from "../root/snapshot.ts";
import type { RootSource } from "../root/source.ts";
import { TreeWorker } from "../root/worker.ts";
import { isRootReadOnly } from "../settings/settings.ts";
import type { Credential } from "../settings/values/credentials.ts";
import { ServiceManager } from "../systemd/notify.ts";
import { systemdVersion } from "../systemd/version.ts";
import type { ContainerIds } from "../users/container-ids.ts";
import { chooseIds } from "../users/container-ids.ts";
import type { SetupPrivileges } from "../users/setup-privileges.ts";
import { acquirePrivileges } from "../users/setup-privileges.ts";
import { singleIdRemedy } from "../users/single-id.ts";
import type { Machine } from "./machine.ts";
import { isTreeWritten, treeDemands } from "./machine.ts";
import { freeOwnId, repairOwnId } from "./own-id.ts";

/** What lasts through reboots. */
export interface Session {
  readonly machine: Machine;
  readonly stop: StopRequests;
  /** Runs at the exit. */
  readonly cleanup: Cleanup;
  readonly privileges: SetupPrivileges;
  readonly worker: TreeWorker;
  readonly source: RootSource;
  readonly ids: ContainerIds;
  readonly scratch: Scratch;
  /** For a tree that runs with --ephemeral, or that --bind-user has had to copy. */
  readonly snapshot: Snapshot | undefined;
  readonly credentials: readonly Credential[];
  readonly shared: SharedDirectories;
  /** The step that joins the namespace of --network-namespace-path. */
  readonly joinNetwork: Step | undefined;
  /** How many descriptors, from 3 upward, are the caller's listening sockets. */
  readonly socketCount: number;
  readonly manager: ServiceManager;
}

export function hasSingleId({ machine, ids }: Session): boolean {
  return machine.isRootless && ids.uids.length === 1;
}

/** The tree that will run, or until that has been made, its template. */
function existingTree({ root }: Machine): string {
  return root.template !== undefined && !exists(root.path) ? root.template : root.path;
}

function checkOwner(machine: Machine, worker: TreeWorker): void {
  const { path } = machine.root;
  if (isTreeWritten(machine) && exists(path) && worker.isForeign(path)) throw foreignTreeRefusal(path);
}

/** A dry run reads none of them. */
function gatherCredentials({ options, isDryRun, environment }: Machine): Credential[] {
  const loaded = options.loadCredential.map((source) =>
    isDryRun ? { id: source.id, content: Buffer.of() } : loadCredential(source, environment),
  );
  return [...options.setCredential, ...loaded];
}

async function openNetwork({ settings }: Machine, cleanup: Cleanup): Promise<Step | undefined> {
  const path = settings.network?.namespacePath;
  return path === undefined ? undefined : (await import("../network/namespace.ts")).joinNetworkStep(path, cleanup);
}

/** Removes what killed runs left, and makes the tree if it is to be a copy of a template. */
async function prepareDisk(
  machine: Machine,
  { isHostRoot }: SetupPrivileges,
  worker: TreeWorker,
  cleanup: Cleanup,
): Promise<Scratch> {
  const { root, isDryRun } = machine;
  const preferred = absoluteVariable(machine.environment, "TMPDIR");
  const remove = worker.remover("remove");
  const scratch = new Scratch({ preferred, rootPath: root.path, isHostRoot, isDryRun, remove, cleanup });
  if (isDryRun) return scratch;
  removeAbandonedCopies(preferred, root.path, remove);
  if (machine.variables.takesLocks) removeAbandonedLocks(root.path, machine.isRootless);
  if (root.template) await (await import("../root/template.ts")).copyTemplate(root.template, root.path, worker);
  return scratch;
}

/** Returns false if the root is being written, and so can only be copied. */
async function lockRoot(machine: Machine, cleanup: Cleanup): Promise<boolean> {
  const { root, settings, variables, isDryRun, isRootless } = machine;
  if (!variables.takesLocks || isDryRun) return true;
  if (machine.isMountStack) {
    (await import("../root/mount-stack.ts")).lockMountStack(root.path, settings, isRootless, cleanup);
    return true;
  }
  const mode = settings.ephemeral || isRootReadOnly(settings) ? "shared" : "exclusive";
  const isLocked = tryLockRoot(root.path, mode, isRootless, cleanup);
  if (!isLocked && !settings.ephemeral) throw rootBusy(root);
  return isLocked;
}

async function openSource(machine: Machine, stop: StopRequests, cleanup: Cleanup): Promise<RootSource> {
  const { root, options, settings, environment } = machine;
  if (root.kind === "directory")
    return { root: existingTree(machine), partitions: [], readOnly: false, is32Bit: false };
  const { rootHash, rootHashSig, verityData } = options;
  return (await import("../image/attach.ts")).attachImage({
    ...{ rootHash, rootHashSig, verityData, environment, stop, cleanup },
    path: root.path,
    policy: options.imagePolicy,
    readOnly: isRootReadOnly(settings) || machine.isDryRun,
    isEphemeral: settings.ephemeral === true,
    takesLock: machine.variables.takesLocks,
    demands: treeDemands(machine),
  });
}

function warnOfSingleId(machine: Machine, { uids }: ContainerIds, root: string): void {
  if (!machine.isRootless || !machine.isBooted || uids.length > 1 || systemdVersion(new Tree(root)) === undefined)
    return;
  const remedy = singleIdRemedy();
  log.warning(`Booting with a single id: services that run as their own user, such as D-Bus, will fail. ${remedy}`);
}

export async function openSession(
  machine: Machine,
  invocation: Invocation,
  socketCount: number,
  cleanup: Cleanup,
): Promise<Session> {
  const { name, root, settings, environment, isDryRun } = machine;
  const joinNetwork = await openNetwork(machine, cleanup);
  if (root.kind === "directory") checkTree(treeDemands(machine), existingTree(machine));
  // Until signals are caught they end us, even while a credential's socket keeps us waiting.
  const credentials = gatherCredentials(machine);
  const stop = new StopRequests(new EventLoop(), "Cannot start the container");
  stop.catchSignals();
  const privileges = await acquirePrivileges(environment, cleanup);
  const worker = new TreeWorker(privileges, invocation, stop);
  checkOwner(machine, worker);
  const scratch = await prepareDisk(machine, privileges, worker, cleanup);

  const isLocked = await lockRoot(machine, cleanup);
  repairOwnId(machine, privileges, worker);
  const shared = machine.isRootless || isDryRun ? {} : openSharedDirectories(name, cleanup);
  const source = await openSource(machine, stop, cleanup);
  const picker = { machineName: name, cleanup: isDryRun ? undefined : cleanup };
  const ids = await chooseIds(settings.users, privileges, source.root, picker);
  warnOfSingleId(machine, ids, source.root);
  // An image that can be written has been copied whole.
  const needsSnapshot = settings.ephemeral && (root.kind === "directory" || source.readOnly);
  const snapshot = needsSnapshot ? new Snapshot(source.root, scratch, worker) : undefined;
  const manager = new ServiceManager(environment);
  if (!isDryRun) manager.feedWatchdog(stop.loop);
  if (!isLocked) snapshot?.makeCopy("Another container is writing to the tree");
  else if (environment.get("VESSEL_SNAPSHOT") === "copy" && !isDryRun)
    snapshot?.makeCopy("VESSEL_SNAPSHOT does not allow an overlay");
  return {
    ...{ machine, stop, cleanup, privileges, worker, source, scratch },
    ...freeOwnId({ machine, cleanup, worker, source, ids, scratch, snapshot }),
    ...{ credentials, shared, joinNetwork, socketCount, manager },
  };
}
