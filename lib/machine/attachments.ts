// Where networks, disk images, OCI bundles and the service manager join in. Each loads only when it is needed.
import { type Leader, type Machine, needsRoot } from "./machine.ts";
import { checkNetwork, hasLinks } from "./network/settings.ts";
import type { Bundle } from "./oci/bundle.ts";
import { checkUnit, placeInUnit } from "./registration/unit.ts";
import type { RootSource } from "./root/source.ts";

/** What came of attaching a leader. */
export interface Attached {
  /** Whether the leader is now in a cgroup that is the machine's alone, such as a scope. Its payload goes below. */
  readonly hasOwnCgroup: boolean;
}

export async function loadBundle(path: string): Promise<Bundle> {
  return (await import("./oci/bundle.ts")).readBundle(path);
}

function touchesHostNetwork({ settings: { network, ports } }: Machine): boolean {
  return ports !== undefined || (network !== undefined && hasLinks(network));
}

function checkRootless(machine: Machine): void {
  if (machine.root.kind === "image")
    throw needsRoot("Cannot use a disk image", "only root may mount one", "Run Vessel as root, or use --directory");
  if (touchesHostNetwork(machine)) {
    const remedy = "Run Vessel as root, or use the host's network or --private-network";
    throw needsRoot("Cannot connect the container to the host", "that changes the host's network", remedy);
  }
}

/** Refuses what cannot work, before anything is changed. */
export async function checkAttachments(machine: Machine): Promise<void> {
  const { network = { isPrivate: false }, ports = [] } = machine.settings;
  const { rootHash, rootHashSig, verityData } = machine.options;
  checkNetwork(network, ports);
  if (machine.root.kind !== "image" && (rootHash ?? rootHashSig ?? verityData))
    (await import("./image/errors.ts")).refuseDirectory(machine.root.path);
  if (machine.isRootless) checkRootless(machine);
  if (network.namespacePath !== undefined)
    (await import("./network/namespace.ts")).checkNetworkNamespace(network.namespacePath);
  checkUnit(machine);
}

/** Called once, with the image locked. For --ephemeral, what can be written is a copy. */
export async function openImage(machine: Machine): Promise<RootSource> {
  return (await import("./image/attach.ts")).attachImage(machine);
}

/** Called at each boot. The leader has its namespaces and id maps, and has run nothing of the container yet. */
export async function attachLeader(machine: Machine, leader: Leader): Promise<Attached> {
  const hostIndexes = touchesHostNetwork(machine)
    ? (await import("./network/connect.ts")).connectNetwork(machine, leader)
    : [];
  return { hasOwnCgroup: await placeInUnit(machine, leader, hostIndexes) };
}
