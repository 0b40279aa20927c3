// Takes hold of what a machine needs for as long as it runs: its tree, its locks and its ids.
import { VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { requireInherited } from "../../cli/values.ts";
import { STDERR } from "../../sys/descriptors.ts";
import type { Environment } from "../../sys/self.ts";
import { SIGNAL } from "../../sys/signals.ts";
import { exists } from "../../sys/status.ts";
import { Tree } from "../../tree/tree.ts";
import { openImage } from "../attachments.ts";
import { acquireAuthority } from "../authority.ts";
import { systemdVersion } from "../cgroups/hierarchies.ts";
import type { Machine } from "../machine.ts";
import { openChannels } from "../mounts/channels.ts";
import { checkOwner, checkTree } from "../root/inspect.ts";
import { rootBusy, tryLockRoot } from "../root/locks.ts";
import { Scratch } from "../root/scratch.ts";
import { Snapshot } from "../root/snapshot.ts";
import type { RootSource } from "../root/source.ts";
import { chooseIdentity, type Identity } from "../users/identity.ts";
import type { Session } from "./boot.ts";
import { gatherCredentials } from "./credentials.ts";
import { ServiceManager } from "./notify.ts";

const STOP_SIGNALS = [SIGNAL.TERM, SIGNAL.INT, SIGNAL.HUP, SIGNAL.QUIT];

/** Call this before opening any file, which could take the number of a socket that is missing. */
export function countListeningSockets(environment: Environment): number {
  const text = environment.get("LISTEN_FDS");
  if (text === undefined || environment.get("LISTEN_PID") !== String(process.pid)) return 0;
  if (!/^\d{1,6}$/.test(text))
    throw new VesselError(`Cannot use LISTEN_FDS=${quote(text)}: it must be a number`, { code: "USAGE" });
  const count = Number(text);
  for (let index = 1; index <= count; index++) requireInherited(STDERR + index, "LISTEN_FDS");
  return count;
}

/** The tree that will run, or until that has been made, its template. */
function existingTree({ root }: Machine): string {
  return root.template !== undefined && !exists(root.path) ? root.template : root.path;
}

/** Returns false if the root is being written, and so can only be copied. */
function lockRoot(machine: Machine): boolean {
  const { ephemeral } = machine.settings;
  const isLocked = tryLockRoot(
    machine,
    machine.root.path,
    ephemeral || machine.isRootReadOnly ? "shared" : "exclusive",
    machine.untilExit,
  );
  if (!isLocked && !ephemeral) throw rootBusy(machine);
  return isLocked;
}

async function openSource(machine: Machine): Promise<RootSource> {
  if (machine.root.kind === "directory")
    return { root: existingTree(machine), partitions: [], readOnly: false, is32Bit: false };
  return openImage(machine);
}

function warnOfSingleId(machine: Machine, { uids }: Identity, root: string): void {
  if (!machine.isRootless || !machine.isBooted || uids.length > 1 || systemdVersion(new Tree(root)) === undefined)
    return;
  const remedy = "Install newuidmap, and ask for ranges in /etc/subuid and /etc/subgid";
  log.warning(`Booting with a single id: services that have a user of their own, such as D-Bus, will fail. ${remedy}`);
}

export async function openSession(machine: Machine, socketCount: number): Promise<Session> {
  const { kind, path, template } = machine.root;
  if (kind === "directory") checkTree(machine, existingTree(machine));
  if (kind === "directory" && exists(path)) checkOwner(machine, path);
  // Until signals are caught they end us, even while a credential's socket keeps us waiting.
  const credentials = gatherCredentials(machine);
  for (const signal of STOP_SIGNALS) machine.loop.onSignal(signal, () => machine.requestStop());
  const authority = await acquireAuthority(machine);
  const scratch = new Scratch(machine, authority);
  if (!machine.isDryRun) scratch.sweep();
  if (template && !machine.isDryRun)
    await (await import("../root/template.ts")).instantiate(machine, authority, template);

  const isLocked = lockRoot(machine);
  const channels = openChannels(machine);
  const source = await openSource(machine);
  const identity = await chooseIdentity(machine, authority, source.root);
  warnOfSingleId(machine, identity, source.root);
  // An image that can be written has been copied whole.
  const snapshot = machine.settings.ephemeral && (kind === "directory" || source.readOnly) ? new Snapshot() : undefined;
  const manager = new ServiceManager(machine);
  const session: Session = {
    machine,
    authority,
    source,
    identity,
    scratch,
    temporaries: new Map(),
    snapshot,
    credentials,
    channels,
    socketCount,
    manager,
  };
  if (!isLocked) snapshot?.makeCopy(session, "Another container is writing to the tree");
  return session;
}
