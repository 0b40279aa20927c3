// Puts the steps of one boot in order. A helper with our privileges builds the root and starts the first process,
// which does the rest in the container's namespaces. Across a user namespace the kernel locks the earlier mounts in place.

import type { Cleanup } from "../../lifetime/cleanup.ts";
import type { HostAction } from "../../plan/host-actions.ts";
import { userNamespaceFailure } from "../../plan/namespaces.ts";
import { here, inContainer, inScratch } from "../../plan/places.ts";
import type { HelperPlan, Namespace, Step } from "../../plan/steps.ts";
import type { IdMaps, Owner } from "../../sys/id-maps.ts";
import type { Environment } from "../../sys/self.ts";
import type { Tree } from "../../tree/tree.ts";
import { UNIFIED } from "../cgroups/hierarchies.ts";
import { Cgroups } from "../cgroups/payload.ts";
import { cgroupViewSteps } from "../cgroups/view.ts";
import { consoleMode } from "../console/relay.ts";
import { KMSG } from "../mounts/proc.ts";
import { RUN_HOST_ALIAS, unshareIncoming } from "../mounts/run-host.ts";
import type { Stage } from "../mounts/stage.ts";
import { resourceSteps } from "../payload/resource-limits.ts";
import { payloadSteps, startingDirectories } from "../payload/steps.ts";
import { planUnit } from "../systemd/unit.ts";
import { systemdVersion } from "../systemd/version.ts";
import type { Machine } from "./machine.ts";
import { hasContainerInterface, hasUserNetwork, touchesHostNetwork, unitRequest } from "./machine.ts";
import { planMounts, planProc, planSys } from "./plan-mounts.ts";
import { planAccount, planPayload } from "./plan-payload.ts";
import type { Session } from "./session.ts";

const ROOT = inContainer("/");
const JOURNAL = inScratch(`${RUN_HOST_ALIAS.path}/journal`);
/** As a helper with our privileges sees us. */
const OURSELVES: Owner = { uid: 0, gid: 0 };

/** What lasts for one boot. */
export interface Boot {
  readonly stage: Stage;
  /** The helper's ends of two socket pairs. */
  readonly sockets: { readonly rendezvous: number; readonly guardian: number };
  /** Runs after the container's processes have ended. */
  readonly cleanup: Cleanup;
}

export interface BootPlan extends HelperPlan {
  readonly uuid: string;
  readonly environment: Environment;
  readonly directory: string;
  /** The steps of the first process. */
  readonly inside: readonly Step[];
  readonly cgroups: Cgroups;
}

/** Who gets what we make for the container's root. An ordinary user keeps it, since root inside may use their files. */
function rootOwner({ machine, ids }: Session): Owner {
  return machine.isRootless ? OURSELVES : ids.root;
}

function prepareCgroups(session: Session, root: Tree, cleanup: Cleanup): Cgroups {
  const { machine, worker } = session;
  const { options, isRootless, isDryRun } = machine;
  return new Cgroups({
    ...{ isRootless, isDryRun, cleanup },
    systemd: machine.isBooted ? systemdVersion(root) : undefined,
    wantsV2: machine.variables.unifiedCgroups,
    controllers: options.controllers?.split(",") ?? [],
    keepsUnit: options.keepUnit === true,
    owner: rootOwner(session),
    remove: worker.remover("remove-cgroup"),
  });
}

/** The steps that join an existing network, or those for the first process in a new one. */
function networkSteps(session: Session): { outside: Step[]; inside: Step[] } {
  if (session.joinNetwork) return { outside: [session.joinNetwork, ...planSys(session)], inside: [] };
  if (!session.machine.settings.network?.isPrivate) return { outside: [], inside: [] };
  const mountPoint: Step = { op: "directory", target: inScratch("/sysfs") };
  // Inside a container without CAP_NET_ADMIN, a build that only wants to be offline can still run.
  const failure = { action: "Cannot bring up the loopback interface", severity: "warning" } as const;
  return { outside: [mountPoint], inside: [{ op: "loopback-up", failure }, ...planSys(session)] };
}

function handoverStep({ machine, ids, joinNetwork }: Session, cgroups: Cgroups): Step {
  const usual: Namespace[] = ["pid", "ipc", "uts"];
  const namespaces = usual.filter((namespace) => !machine.sharedNamespaces.includes(namespace));
  if (ids.hasNamespace) namespaces.push("user", "mount");
  if (machine.settings.network?.isPrivate && !joinNetwork) namespaces.push("network");
  const cgroup = machine.isDryRun ? undefined : cgroups.payloads.get(UNIFIED)?.fd;
  return { op: "handover", namespaces, cgroup, failure: ids.hasNamespace ? userNamespaceFailure() : undefined };
}

async function networkActions(machine: Machine): Promise<HostAction[]> {
  if (!touchesHostNetwork(machine)) return [];
  const { network = { isPrivate: true }, ports = [] } = machine.settings;
  if (hasUserNetwork(machine))
    return [(await import("../network/user-mode/plan.ts")).planUserNetwork(ports, machine.name, machine.environment)];
  return (await import("../network/plan.ts")).planNetwork(network, ports, machine.name, machine.environment);
}

async function journalActions({ name, options }: Machine, stage: Stage): Promise<HostAction[]> {
  if (options.forwardJournal === undefined) return [];
  stage.add([{ op: "directory", target: JOURNAL }]);
  const limits = {
    MaxUse: options.forwardJournalMaxUse,
    KeepFree: options.forwardJournalKeepFree,
    MaxFileSize: options.forwardJournalMaxFileSize,
    MaxFiles: options.forwardJournalMaxFiles,
  };
  const { planJournalForwarding } = await import("../systemd/journal-remote.ts");
  return [planJournalForwarding({ path: options.forwardJournal, machineName: name, limits }, JOURNAL)];
}

/** What we do for the first process once it has its namespaces, and before it has run anything of the container. */
async function leaderActions({ machine, ids }: Session, maps: IdMaps, uuid: string): Promise<HostAction[]> {
  return [
    ...(ids.hasNamespace ? [{ op: "id-maps", ...maps } as const] : []),
    { op: "hold-open", target: KMSG },
    { op: "notify-socket", directory: RUN_HOST_ALIAS, owner: machine.isRootless ? undefined : ids.root },
    ...(await networkActions(machine)),
    ...planUnit(unitRequest(machine), uuid),
    { op: "payload-cgroup", killsLeftovers: machine.sharedNamespaces.includes("pid") },
  ];
}

function hasSubordinateRoot({ machine, ids }: Session): boolean {
  return machine.isRootless && ids.root.uid !== OURSELVES.uid;
}

/**
 * Gives what the host actions open or write in to the id 0 of whichever helper takes these steps. So it is the ordinary
 * user's during the rendezvous, and belongs to the container's root afterwards.
 */
function claimSteps(session: Session): Step[] {
  if (!hasSubordinateRoot(session)) return [];
  const places = [KMSG, RUN_HOST_ALIAS, ...(session.machine.options.forwardJournal === undefined ? [] : [JOURNAL])];
  return places.map((target) => ({ op: "chown", target, uid: 0, gid: 0 }));
}

/** In a user namespace the process starts as nobody, and the mount that is to be its root is locked in place. */
function becomeRootSteps(session: Session): Step[] {
  const { machine, ids, privileges } = session;
  const steps: Step[] = [{ op: "owner", uid: -1, gid: -1 }];
  if (!ids.hasNamespace) return steps;
  const becomeRoot: Step = { op: "ids", uid: 0, gid: 0, groups: privileges.maySetGroups ? [] : undefined };
  if (!machine.isRootless) steps.push(becomeRoot);
  // A change of ids would keep our later helpers from joining this process.
  if (hasSubordinateRoot(session)) steps.push(becomeRoot, { op: "dumpable", dumpable: true });
  return [...steps, { op: "bind", source: ROOT, target: ROOT }];
}

function cgroupSteps(session: Session, cgroups: Cgroups, socket: number): Step[] {
  const { machine } = session;
  const ids = { ...session.ids, root: rootOwner(session) };
  const hasCgroupNamespace = !machine.sharedNamespaces.includes("cgroup");
  if (machine.settings.bundle?.showsCgroups === false && !machine.isBooted)
    return hasCgroupNamespace ? [{ op: "unshare", namespaces: ["cgroup"] }] : [];
  const view = cgroupViewSteps({ hasCgroupNamespace, ids }, cgroups);
  if (hasCgroupNamespace) return view;
  return [...view, { op: "rendezvous", socket, label: "cgroups", host: [{ op: "bind-payload-cgroup" }] }];
}

function propagationSteps({ machine, shared }: Session): Step[] {
  const { bundle } = machine.settings;
  const change = bundle ? bundle.rootPropagation : ({ recursive: true, propagation: "shared" } as const);
  const steps: Step[] = change ? [{ op: "attributes", target: here("/"), ...change }] : [];
  return hasContainerInterface(machine) ? [...steps, ...unshareIncoming(shared)] : steps;
}

function consoleSteps({ name, settings, options }: Machine, { stage, sockets }: Boot): Step[] {
  const mode = consoleMode(settings.console);
  if (mode === "pipe") return [];
  stage.add([{ op: "symlink", target: inContainer("/dev/console"), text: "pts/0", failure: { severity: "ignored" } }]);
  const { background, quiet } = options;
  const relay: HostAction = {
    op: "console-relay",
    mode,
    machine: name,
    size: settings.consoleSize,
    background,
    endsLastLine: !quiet,
  };
  return [
    { op: "console", socket: sockets.rendezvous, label: "console", multiplexer: here("/dev/pts/ptmx"), host: [relay] },
  ];
}

export async function planBoot(session: Session, boot: Boot): Promise<BootPlan> {
  const { machine, privileges } = session;
  const { stage, sockets, cleanup } = boot;
  const { root, uuid, lateMounts, bound } = await planMounts(session, stage, cleanup);
  const { maps, account } = planAccount(session, stage, bound);
  const cgroups = prepareCgroups(session, root, cleanup);
  const network = networkSteps(session);
  const resources = resourceSteps(machine.settings, privileges.isHostRoot);
  const payload = planPayload(session, account, { uuid, root }, resources.late);
  const host = [...(await leaderActions(session, maps, uuid)), ...(await journalActions(machine, stage))];
  const inside: Step[] = [
    { op: "rendezvous", socket: sockets.rendezvous, label: "leader", attach: here("/"), host },
    ...becomeRootSteps(session),
    ...claimSteps(session),
    ...network.inside,
    ...planProc(session),
    ...cgroupSteps(session, cgroups, sockets.rendezvous),
    ...lateMounts,
    { op: "switch-root", root: ROOT },
    ...propagationSteps(session),
    ...consoleSteps(machine, boot),
    ...payloadSteps(payload),
  ];
  const steps: Step[] = [
    { op: "guardian", socket: sockets.guardian, name: "vessel-guardian" },
    ...stage.handOver(),
    ...claimSteps(session),
    ...network.outside,
    ...resources.early,
    ...cgroups.entrySteps,
    handoverStep(session, cgroups),
    ...inside,
  ];
  const directory = startingDirectories(payload)[0] ?? "/";
  return { steps, failureStatus: 1, uuid, environment: payload.environment, directory, inside, cgroups };
}
