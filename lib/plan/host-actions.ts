// What a planner that stays resident does on the host, while the helper waits at a rendezvous. Like steps, it is data.
import type { IdMaps, Owner } from "../sys/id-maps.ts";
import type { Place } from "./places.ts";

/** A new network interface. Without a MAC address the kernel picks one. */
export interface NewInterface {
  readonly name: string;
  /** Where `name` had to be shortened. It becomes an alternative name. */
  readonly fullName?: string | undefined;
  readonly address?: string | undefined;
}

export interface PortForward {
  readonly protocol: "tcp" | "udp";
  readonly host: number;
  readonly inside: number;
}

export type NetworkAction =
  /** The host gets it back at the end. */
  | { readonly op: "move-interface"; readonly host: string; readonly inside: string }
  | {
      readonly op: "veth";
      readonly host: NewInterface;
      readonly inside: NewInterface;
      /** Whether this is the pair that machined is told of. */
      readonly isMain?: true;
      readonly bridge?: string | undefined;
      /** A bridge that exists while it has members. */
      readonly zone?: string | undefined;
    }
  | { readonly op: "macvlan" | "ipvlan"; readonly parent: string; readonly inside: NewInterface }
  | { readonly op: "forward-ports"; readonly ports: readonly PortForward[] };

/** Starts the program that is an ordinary user's link to the host's network. It ends with the container. */
export interface UserNetworkAction {
  readonly op: "user-network";
  readonly program: "pasta" | "slirp4netns";
  readonly path: string;
  /** The pid of the first process follows them. */
  readonly options: readonly string[];
  readonly ports: readonly PortForward[];
}

export interface CgroupLimit {
  /** As NAME=VALUE. */
  readonly property: string;
  readonly file: string;
  readonly value: string;
}

/** A rule of DeviceAllow: a node's path or a class such as "char-pts", and letters of "rwm". */
export type DeviceGrant = readonly [specifier: string, access: string];

export type CgroupAction =
  /** Moves the first process to a new cgroup with these limits. */
  | { readonly op: "cgroup-limits"; readonly parent: string; readonly limits: readonly CgroupLimit[] }
  | {
      readonly op: "device-filter";
      readonly policy: string;
      readonly allow: readonly DeviceGrant[];
      /** The property that the user typed, for which a filter that cannot be had is an error. */
      readonly requiredBy?: string | undefined;
      /** How that is logged otherwise. */
      readonly logLevel: "warning" | "debug";
    }
  /** Sees to it that the first process is in a cgroup that the container may manage. */
  | { readonly op: "payload-cgroup"; readonly killsLeftovers: boolean }
  /** Makes that cgroup writable in a container that has no cgroup namespace. */
  | { readonly op: "bind-payload-cgroup" };

export interface ScopeSettings {
  readonly slice?: string | undefined;
  readonly killSignal?: number | undefined;
  readonly receivesCoredumps: boolean;
  /** Each as NAME=VALUE. */
  readonly properties: readonly string[];
}

export interface UnitAction {
  readonly op: "systemd-unit";
  readonly manager: "system" | "user";
  /** The manager's own socket, for when there is no bus. */
  readonly socket: string;
  readonly machine: string;
  /** With machined. */
  readonly register: "yes" | "if-available" | "no";
  readonly uuid: string;
  readonly service: string;
  readonly rootDirectory?: string | undefined;
  /** Without it, the container stays in the unit that started us. */
  readonly scope?: ScopeSettings | undefined;
}

export interface ConsoleAction {
  readonly op: "console-relay";
  readonly mode: "interactive" | "read-only" | "passive";
  /** For the terminal's title. */
  readonly machine: string;
  readonly size?: { readonly rows: number; readonly columns: number } | undefined;
  readonly background?: string | undefined;
  readonly endsLastLine: boolean;
}

export interface JournalAction {
  readonly op: "forward-journal";
  /** Where the socket is made. */
  readonly directory: Place;
  /** The path of systemd-journal-remote. */
  readonly program: string;
  /** A journal file of the host. */
  readonly output: string;
  /** Lines of journal-remote.conf(5). */
  readonly limits: readonly string[];
}

export type HostAction =
  | JournalAction
  | ({ readonly op: "id-maps" } & IdMaps)
  /** Keeps a FIFO open, so that its readers wait instead of seeing the end of the file. */
  | { readonly op: "hold-open"; readonly target: Place }
  | { readonly op: "notify-socket"; readonly directory: Place; readonly owner?: Owner | undefined }
  | NetworkAction
  | UserNetworkAction
  | CgroupAction
  | UnitAction
  | ConsoleAction;
