// What a container is to be like. The command line, a .nspawn file and an OCI bundle each choose some of
// these fields, and a field is taken whole from the source that has precedence.

import type { Assignment } from "../../cli/values.ts";
import type { BusProperty } from "../../dbus/systemd.ts";
import type { DeviceGrant, PortForward } from "../../plan/host-actions.ts";
import type { Capabilities, MountAttribute, MountFlag, Namespace, Propagation } from "../../plan/steps.ts";
import type { IdRange } from "../../sys/id-maps.ts";
import type { Limit } from "../../sys/self.ts";
import type { DeviceNumber } from "../../sys/status.ts";
import type { SeccompPolicy } from "./seccomp-policy.ts";

export interface Start {
  readonly mode: "pid1" | "pid2" | "boot";
  /** The command, or with "boot" the arguments of init. */
  readonly words: readonly string[];
}

export interface NumericUser {
  readonly uid: number;
  readonly gid: number;
  readonly groups: readonly number[];
}

export type PrivateUsers =
  | { readonly kind: "no" | "yes" | "pick" }
  | { readonly kind: "range"; readonly shift: number; readonly count: number }
  | { readonly kind: "maps"; readonly uids: readonly IdRange[]; readonly gids: readonly IdRange[] };

export type Ownership = "off" | "chown" | "map" | "foreign" | "auto";
export type Volatile = "no" | "yes" | "state" | "overlay";
export type ConsoleMode = "interactive" | "read-only" | "passive" | "pipe" | "autopipe";
export type IdMapping = "noidmap" | "idmap" | "rootidmap" | "owneridmap";

export interface MountSource {
  /** A "scratch" source is an empty directory that lasts until the container is shut down. */
  readonly in: "host" | "container" | "scratch";
  readonly path: string;
}

/** What is done to a mount once it is there. */
export interface MountChange {
  readonly recursive?: true;
  readonly set?: readonly MountAttribute[];
  readonly clear?: readonly MountAttribute[];
  readonly propagation?: Propagation;
}

export interface BindMount {
  readonly kind: "bind";
  readonly target: string;
  readonly source: MountSource;
  readonly readOnly: boolean;
  readonly recursive: boolean;
  readonly idMapping: IdMapping;
}

export interface OverlayMount {
  readonly kind: "overlay";
  readonly target: string;
  /** Lowest first. The last one takes the changes, unless the mount is read-only. */
  readonly layers: readonly MountSource[];
  readonly readOnly: boolean;
}

export interface FileSystemMount {
  readonly kind: "file-system";
  readonly target: string;
  readonly type: string;
  readonly source?: string;
  readonly flags: readonly MountFlag[];
  readonly options: string;
}

/** An entry of an OCI bundle's list. These are made in their order, and others with parents first. */
export type ListedMount = (BindMount | FileSystemMount) & { readonly changes: readonly MountChange[] };

/** What a bundle says of the mounts that are not in its list of ordinary ones. */
export interface BundleLayout {
  /** Without these, the container gets the same as any other. */
  readonly proc: (ListedMount & FileSystemMount) | undefined;
  readonly sys: (ListedMount & FileSystemMount) | undefined;
  readonly showsCgroups: boolean;
  readonly rootPropagation: MountChange | undefined;
}

export type CustomMount =
  BindMount | OverlayMount | FileSystemMount | ListedMount | { readonly kind: "inaccessible"; readonly target: string };

export interface DeviceNode {
  readonly path: string;
  readonly type: "character" | "block" | "fifo";
  readonly device: DeviceNumber;
  readonly mode: number;
  /** As the container sees them. */
  readonly uid: number;
  readonly gid: number;
}

export interface InterfacePair {
  readonly host: string;
  readonly inside?: string | undefined;
}

/** A property of a systemd unit, with what it means to systemd and to cgroup v2. */
export interface UnitProperty {
  readonly name: string;
  readonly value: string;
  /** Without it, systemctl is left to tell systemd. */
  readonly bus?: BusProperty;
  /** Without it, only systemd can enforce the property. */
  readonly cgroup?: readonly [file: string, value: string];
  readonly grant?: DeviceGrant;
}

/** Where the root is on the host. The path is absolute; it has no links if it exists. */
export interface RootLocation {
  readonly kind: "directory" | "image";
  readonly path: string;
  /** The tree to copy if the path does not exist. */
  readonly template?: string | undefined;
}

/** By number. A family that is denied stays so, even if it is allowed too. */
export interface AddressFamilies {
  /** Without it, all are. */
  readonly allowed: readonly number[] | undefined;
  readonly denied: readonly number[];
}

/** The container's network. */
export interface Network {
  /** Whether it has a namespace of its own, which every other field implies. */
  readonly isPrivate: boolean;
  readonly namespacePath?: string | undefined;
  /** Implied by a bridge or a zone. */
  readonly veth?: boolean | undefined;
  readonly bridge?: string | undefined;
  readonly zone?: string | undefined;
  readonly extraVeths?: readonly InterfacePair[];
  readonly interfaces?: readonly InterfacePair[];
  readonly macvlans?: readonly InterfacePair[];
  readonly ipvlans?: readonly InterfacePair[];
}

export interface CapabilitySets extends Capabilities {
  readonly bounding: bigint;
  readonly ambient: bigint;
}

/** A field that is left out has its default. */
export interface MachineSettings {
  readonly start?: Start;
  readonly environment?: readonly Assignment[];
  /** A name or number to look up in the container, or ids to take as they are. */
  readonly user?: string | NumericUser;
  readonly workingDirectory?: string;
  readonly killSignal?: number;
  readonly notifyReady?: boolean;
  readonly suppressSync?: boolean;
  readonly hostname?: string;
  /** 32 hexadecimal digits. */
  readonly uuid?: string;

  readonly ephemeral?: boolean;
  readonly readOnly?: boolean;
  readonly volatile?: Volatile;
  readonly pivotRoot?: { readonly newRoot: string; readonly oldRoot: string | undefined };
  readonly mounts?: readonly CustomMount[];
  readonly resolvConf?: string;
  readonly timezone?: string;
  readonly linkJournal?: string;

  readonly users?: { readonly mode: PrivateUsers | undefined; readonly ownership: Ownership | undefined };
  readonly delegatedIdRanges?: number;
  readonly bindUsers?: readonly string[];
  /** A path, or whether the bound users keep the shells that they have on the host. */
  readonly bindUserShell?: string | boolean;
  readonly addressFamilies?: AddressFamilies;
  readonly capabilities?: { readonly added: bigint; readonly dropped: bigint };
  readonly ambientCapabilities?: bigint;
  readonly noNewPrivileges?: boolean;
  /** Calls and groups to add to the allow list and to take from it. */
  readonly systemCalls?: { readonly allowed: readonly string[]; readonly denied: readonly string[] };

  /** By resource number. Each is merged on its own. */
  readonly limits?: ReadonlyMap<number, Limit>;
  readonly oomScoreAdjust?: number;
  readonly cpus?: readonly number[];
  readonly personality?: string;

  readonly network?: Network;
  readonly ports?: readonly PortForward[];
  readonly console?: ConsoleMode;
  /** Of "pid", "ipc", "uts" and "cgroup", those that stay the host's. */
  readonly sharedNamespaces?: readonly Namespace[];

  // Only an OCI bundle chooses the rest.
  /** With it, the container gets what the bundle lists, and not what a machine usually has. */
  readonly bundle?: BundleLayout;
  readonly domainName?: string;
  readonly consoleSize?: { readonly rows: number; readonly columns: number };
  /** Stands in for the default capabilities, which `capabilities` changes. */
  readonly capabilitySets?: CapabilitySets;
  /** Stands in for the allow list, which `systemCalls` changes. */
  readonly seccomp?: SeccompPolicy;
  readonly devices?: readonly DeviceNode[];
  /** These two may name paths that do not exist. */
  readonly maskedPaths?: readonly string[];
  readonly readOnlyPaths?: readonly string[];
  /** Written inside the container's namespaces. The name is a path below /proc/sys. */
  readonly sysctls?: readonly Assignment[];
  /** Makes the root read-only, but only once the mount points are in it. */
  readonly sealsRoot?: boolean;
  readonly umask?: number;
  readonly slice?: string;
  /** Those of --property follow them. */
  readonly properties?: readonly UnitProperty[];
}

/** Whether the tree or image itself is kept from changes. Those of --ephemeral go elsewhere. */
export function isRootReadOnly(settings: Pick<MachineSettings, "readOnly" | "volatile" | "mounts">): boolean {
  const { readOnly, volatile = "no", mounts = [] } = settings;
  return readOnly === true || volatile !== "no" || mounts.some(({ target }) => target === "/");
}
