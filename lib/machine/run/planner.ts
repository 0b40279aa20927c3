// Plans one boot. A helper with our authority builds the root; the first process, in the container's namespaces,
// mounts what has to be mounted from there. Across a user namespace the kernel locks the earlier mounts in place.

import { attempt } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { userNamespaceFailure } from "../../plan/namespaces.ts";
import { here, inContainer, inScratch, type Place } from "../../plan/places.ts";
import type { HelperPlan, Namespace, Step } from "../../plan/steps.ts";
import { decode } from "../../sys/bytes.ts";
import { O_NONBLOCK, O_RDONLY, O_RDWR, open } from "../../sys/descriptors.ts";
import type { Environment } from "../../sys/self.ts";
import { SIGNAL, sendSignal } from "../../sys/signals.ts";
import type { Tree } from "../../tree/tree.ts";
import { attachLeader } from "../attachments.ts";
import { UNIFIED } from "../cgroups/hierarchies.ts";
import { Cgroups } from "../cgroups/payload.ts";
import { cgroupViewSteps, ownCgroupSteps } from "../cgroups/view.ts";
import { devSteps, memorySteps, sysSteps } from "../mounts/api.ts";
import { addCustomMounts, protectedPathSteps } from "../mounts/custom.ts";
import { etcFileSteps } from "../mounts/etc-files.ts";
import { journalSteps } from "../mounts/journal.ts";
import { KMSG, procSourceSteps, procSteps, randomUuid } from "../mounts/proc.ts";
import { RUN_HOST_ALIAS, runHostSteps, sealRunHost, unshareIncoming } from "../mounts/run-host.ts";
import { assembleRoot, isRootWritable } from "../root/assemble.ts";
import { type Account, findAccount } from "../users/account.ts";
import type { IdMaps } from "../users/namespace.ts";
import type { Boot } from "./boot.ts";
import { consoleMode, startRelay } from "./console.ts";
import { payloadEnvironment } from "./environment.ts";
import type { FirstProcess } from "./launch.ts";
import { relayNotifications } from "./notify.ts";
import { payloadSteps, startingDirectories } from "./payload.ts";
import { resourceSteps } from "./resources.ts";

const ROOT = inContainer("/");
const LARGEST_MACHINE_ID = 64;

export interface BootPlan extends HelperPlan {
  readonly uuid: string;
  readonly environment: Environment;
  readonly directory: string;
  /** The steps of the first process. */
  readonly inside: readonly Step[];
}

/** The root with all that the outer helper mounts in it. */
interface Furnished {
  readonly root: Tree;
  readonly uuid: string;
  readonly maps: IdMaps;
  /** What is left to the first process. */
  readonly lateMounts: readonly Step[];
}

function machineId({ machine }: Boot, root: Tree): string {
  const stored = decode(root.read("/etc/machine-id", LARGEST_MACHINE_ID) ?? Buffer.of()).trim();
  return /^(?!0+$)[\da-f]{32}$/.test(stored) ? stored : (machine.settings.uuid ?? randomUuid());
}

async function furnish(boot: Boot): Promise<Furnished> {
  const { machine, stage, identity } = boot;
  const { settings } = machine;
  const bare = await assembleRoot(boot);
  const uuid = machineId(boot, bare);
  stage.add([
    ...memorySteps(boot, bare),
    ...devSteps(boot, stage.ownedByRoot),
    ...runHostSteps(boot, uuid),
    ...procSourceSteps(),
  ]);
  if (!settings.network?.isPrivate) stage.add(sysSteps(boot));
  const bound =
    settings.bindUsers && (await import("../users/bind-user.ts")).bindUsers(settings.bindUsers, identity, bare);
  stage.add(bound?.steps ?? []);

  const mounts = (settings.mounts ?? []).filter(({ target }) => target !== "/");
  const lateMounts = addCustomMounts(boot, mounts);
  const coversSettings = mounts.some(({ target }) => /^\/(etc|usr|var)(\/|$)/.test(target));
  const root = coversSettings ? stage.view() : bare;
  stage.add([
    ...etcFileSteps(settings, root, isRootWritable(boot)),
    ...journalSteps(machine, root, uuid),
    sealRunHost(),
  ]);
  return { root, uuid, maps: bound?.maps ?? identity, lateMounts: [...lateMounts, ...protectedPathSteps(boot)] };
}

/** With a single id, that one id can be the user's instead of root's. */
function fitToSingleId({ machine }: Boot, maps: IdMaps, account: Account): { maps: IdMaps; account: Account } {
  if (!machine.isRootless || maps.uids.length > 1) return { maps, account };
  const only = (inside: number): IdMaps["uids"] => [{ inside, outside: 0, count: 1 }];
  return { maps: { uids: only(account.uid), gids: only(account.gid) }, account: { ...account, groups: [] } };
}

/** The steps that join an existing network, or those for the first process in a new one. */
function networkSteps(boot: Boot): { outside: Step[]; inside: Step[] } {
  const { isPrivate, namespacePath } = boot.machine.settings.network ?? {};
  const mountPoint: Step = { op: "directory", target: inScratch("/sysfs") };
  if (namespacePath === undefined)
    return isPrivate
      ? { outside: [mountPoint], inside: [{ op: "loopback-up" }, ...sysSteps(boot)] }
      : { outside: [], inside: [] };
  const action = `Cannot join the network namespace ${quote(namespacePath)}`;
  const fd = boot.machine.untilReboot.closeLater(
    attempt(action, { code: "NAMESPACE_FAILED" }, () => open(namespacePath, O_RDONLY | O_NONBLOCK)),
  );
  return { outside: [{ op: "join", fd, namespaces: ["network"], failure: { action } }, ...sysSteps(boot)], inside: [] };
}

function handoverStep({ machine, identity }: Boot, cgroups: Cgroups): Step {
  const { isPrivate, namespacePath } = machine.settings.network ?? {};
  const usual: Namespace[] = ["pid", "ipc", "uts"];
  const namespaces = usual.filter((namespace) => !machine.shares(namespace));
  if (identity.hasNamespace) namespaces.push("user", "mount");
  if (isPrivate && namespacePath === undefined) namespaces.push("network");
  const cgroup = machine.isDryRun ? undefined : cgroups.payloads.get(UNIFIED)?.fd;
  return { op: "handover", namespaces, cgroup, failure: identity.hasNamespace ? userNamespaceFailure() : undefined };
}

async function receiveLeader(
  boot: Boot,
  first: FirstProcess,
  maps: IdMaps,
  uuid: string,
  cgroups: Cgroups,
): Promise<void> {
  const { machine, authority, identity, stage } = boot;
  const pathOf = ({ within, path }: Place): string => stage.pathOf(within + path);
  if (identity.hasNamespace) authority.mapIds(first.pid, maps);
  machine.untilReboot.closeLater(open(pathOf(KMSG), O_RDWR | O_NONBLOCK));
  relayNotifications(machine, boot.manager, pathOf(RUN_HOST_ALIAS), identity.root, first.pid);
  const { hasOwnCgroup } = await attachLeader(machine, { ...first, uuid });
  await cgroups.settle(first.pid, hasOwnCgroup);
  if (machine.shares("pid")) machine.untilReboot.defer(() => cgroups.killStragglers());
}

/** In a user namespace the process starts as nobody, and the mount that is to be its root is locked in place. */
function arrivalSteps({ machine, identity, authority }: Boot): Step[] {
  const steps: Step[] = [{ op: "owner", uid: -1, gid: -1 }];
  if (!identity.hasNamespace) return steps;
  if (!machine.isRootless) steps.push({ op: "ids", uid: 0, gid: 0, groups: authority.maySetGroups ? [] : undefined });
  return [...steps, { op: "bind", source: ROOT, target: ROOT }];
}

function cgroupSteps(boot: Boot, cgroups: Cgroups): Step[] {
  const view = cgroupViewSteps(boot, cgroups);
  if (!boot.machine.shares("cgroup")) return view;
  const openOwn = ({ pidfd }: FirstProcess): void =>
    boot.authority.run([{ op: "join", fd: pidfd, namespaces: ["mount"] }, ...ownCgroupSteps(cgroups)]);
  return [...view, boot.meetings.pause("cgroups", openOwn)];
}

function consoleSteps({ machine, meetings, stage }: Boot): Step[] {
  stage.add([{ op: "symlink", target: inContainer("/dev/console"), text: "pts/0", failure: { severity: "ignored" } }]);
  const connect = ({ pid }: FirstProcess, master: number): void =>
    machine.untilReboot.defer(startRelay(machine, master, () => sendSignal(pid, SIGNAL.KILL)));
  return [meetings.console(here("/dev/pts/ptmx"), connect)];
}

export async function planBoot(boot: Boot): Promise<BootPlan> {
  const { machine, stage, meetings } = boot;
  const { root, uuid, lateMounts, ...furnished } = await furnish(boot);
  const { maps, account } = fitToSingleId(boot, furnished.maps, findAccount(boot));
  const environment = payloadEnvironment(boot, account, uuid);
  const cgroups = new Cgroups(boot, root);
  const network = networkSteps(boot);
  const resources = resourceSteps(boot);
  const hasConsole = consoleMode(machine) !== "pipe";
  const inside: Step[] = [
    meetings.pause("leader", (first) => receiveLeader(boot, first, maps, uuid, cgroups)),
    ...arrivalSteps(boot),
    ...network.inside,
    ...procSteps(boot),
    ...cgroupSteps(boot, cgroups),
    ...lateMounts,
    { op: "switch-root", root: ROOT },
    { op: "attributes", target: here("/"), recursive: true, propagation: "shared" },
    ...unshareIncoming(boot),
    ...(hasConsole ? consoleSteps(boot) : []),
    ...payloadSteps(boot, { account, environment, hasConsole, limits: resources.late }),
  ];
  const outside = [...stage.handOver(), ...network.outside, ...resources.early, ...cgroups.entrySteps];
  const directory = startingDirectories(boot, account)[0] ?? "/";
  return {
    steps: [...outside, handoverStep(boot, cgroups), ...inside],
    failureStatus: 1,
    uuid,
    environment,
    directory,
    inside,
  };
}
