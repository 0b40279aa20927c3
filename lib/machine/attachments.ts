// Where networks, disk images, OCI bundles and the service manager join in. Each loads only when it is needed.
import { VesselError } from "../cli/errors.ts";
import type { Leader, Machine } from "./machine.ts";
import type { RootSource } from "./root/source.ts";
import type { Settings } from "./settings/settings.ts";

export interface Bundle {
  /** Absolute. */
  readonly root: string;
  readonly settings: Settings;
}

/** What came of attaching a leader. */
export interface Attached {
  /** Whether the leader is now in a cgroup that is the machine's alone, such as a scope. Its payload goes below. */
  readonly hasOwnCgroup: boolean;
}

function unsupported(what: string): VesselError {
  return new VesselError(`Cannot use ${what}: this build does not support it`, { code: "UNSUPPORTED" });
}

export async function loadBundle(_path: string): Promise<Bundle> {
  throw unsupported("--oci-bundle");
}

/** Refuses what cannot work, before anything is changed. */
export async function checkAttachments({ settings, options }: Machine): Promise<void> {
  const { veth, extraVeths = [], interfaces = [], macvlans = [], ipvlans = [] } = settings.network ?? {};
  if (veth || [...extraVeths, ...interfaces, ...macvlans, ...ipvlans].length > 0) throw unsupported("network links");
  if (options.register || options.slice || options.property.length > 0) throw unsupported("a service manager");
}

/** Called once, with the image locked. --ephemeral is taken care of here. */
export async function openImage(_machine: Machine): Promise<RootSource> {
  throw unsupported("--image");
}

/** Called at each boot. The leader has its namespaces and id maps, and has run nothing of the container yet. */
export async function attachLeader(_machine: Machine, _leader: Leader): Promise<Attached> {
  return { hasOwnCgroup: false };
}
