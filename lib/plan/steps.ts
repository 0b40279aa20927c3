// A plan is plain data: planners read the host and describe, and the helper carries the steps out in order.
import type { ErrorCode } from "../cli/error-codes.ts";
import type { ErrnoName } from "../sys/errno.ts";
import type { IdMaps } from "../sys/id-maps.ts";
import type { Limit } from "../sys/self.ts";
import type { DeviceNumber } from "../sys/status.ts";
import type { HostAction } from "./host-actions.ts";
import type { Place } from "./places.ts";

export type Namespace = "user" | "mount" | "pid" | "network" | "ipc" | "uts" | "cgroup";
export type Restriction = "ro" | "nosuid" | "nodev" | "noexec";
/** What belongs to a mount, and so can be changed on a bind. */
export type MountAttribute = Restriction | "nosymfollow" | "noatime" | "relatime" | "strictatime" | "nodiratime";
export type MountFlag = MountAttribute | "sync" | "dirsync" | "mand" | "lazytime" | "iversion" | "silent";
export type Propagation = "private" | "slave" | "shared" | "unbindable";
/** What happens to an entry that is already there. The default is to keep it. */
export type Existing = "keep" | "replace";

/** Missing mount points and their parents are created. */
export type MountAction =
  | { readonly op: "stage" }
  | { readonly op: "switch-root"; readonly root: Place }
  | {
      readonly op: "bind";
      readonly source: Place;
      readonly target: Place;
      /** They cover submounts too. */
      readonly restrictions?: readonly Restriction[];
      /**
       * A mount that the host makes later arrives with the host's flags, so a read-only bind takes none.
       * This lets them in, where seeing them matters more.
       */
      readonly followsHost?: true | undefined;
      readonly withoutSubmounts?: true;
      /** A descriptor of the user namespace whose maps translate the owners. */
      readonly idMap?: number;
      /** Those maps, for whoever reads the plan. `inside` is the id on disk. */
      readonly idMaps?: IdMaps;
      /** Fails the step if the source has been swapped since the planner looked at it. */
      readonly sourceInode?: bigint;
    }
  | {
      readonly op: "mount";
      readonly type: string;
      readonly target: Place;
      readonly source?: string;
      readonly flags?: readonly MountFlag[];
      readonly options?: string;
    }
  | {
      readonly op: "overlay";
      readonly target: Place;
      /** Topmost first. */
      readonly lower: readonly Place[];
      /** Without it the overlay is read-only. Both directories must exist. */
      readonly writable?: { readonly upper: Place; readonly work: Place };
      readonly flags?: readonly MountFlag[];
      readonly options?: string;
    }
  | {
      readonly op: "attributes";
      readonly target: Place;
      readonly recursive?: true;
      readonly set?: readonly MountAttribute[];
      readonly clear?: readonly MountAttribute[];
      readonly propagation?: Propagation;
    }
  | { readonly op: "unmount"; readonly target: Place };

/** Missing parents are created. The last component is never followed. */
export type FileAction =
  | { readonly op: "directory"; readonly target: Place; readonly mode?: number }
  | { readonly op: "symlink"; readonly target: Place; readonly text: string; readonly existing?: Existing }
  | {
      readonly op: "file";
      readonly target: Place;
      readonly content: string | Uint8Array;
      readonly mode?: number;
      readonly existing?: Existing;
    }
  | {
      readonly op: "node";
      readonly target: Place;
      readonly type: "fifo" | "socket" | "character" | "block";
      readonly mode: number;
      readonly device?: DeviceNumber;
    }
  | { readonly op: "remove"; readonly target: Place }
  /** This one does follow a link, within its place. -1 leaves an id as it is. */
  | { readonly op: "chown"; readonly target: Place; readonly uid: number; readonly gid: number }
  /** Writes to a file that is verified to be of procfs or of a cgroup. */
  | { readonly op: "setting"; readonly target: Place; readonly value: string }
  /** Sets the owner of all that later steps create; -1 leaves it to the kernel. */
  | { readonly op: "owner"; readonly uid: number; readonly gid: number };

/** Capability sets, one bit for each capability. */
export interface Capabilities {
  readonly effective: bigint;
  readonly permitted: bigint;
  readonly inheritable: bigint;
}

export type ProcessAction =
  | { readonly op: "unshare"; readonly namespaces: readonly Namespace[] }
  /** `fd` is a pidfd, or the file of a single namespace. */
  | { readonly op: "join"; readonly fd: number; readonly namespaces: readonly Namespace[] }
  | { readonly op: "name"; readonly name: string }
  | { readonly op: "umask"; readonly mask: number }
  | { readonly op: "limit"; readonly resource: number; readonly limit: Limit }
  | { readonly op: "hostname"; readonly name: string }
  | { readonly op: "domain-name"; readonly name: string }
  | { readonly op: "personality"; readonly persona: number }
  | { readonly op: "affinity"; readonly cpus: readonly number[] }
  | { readonly op: "new-session" }
  | { readonly op: "controlling-terminal"; readonly fd: number }
  | { readonly op: "new-keyring" }
  | { readonly op: "dumpable"; readonly dumpable: boolean }
  /** The kernel forgets this at a change of ids, so it goes after them. */
  | { readonly op: "parent-death"; readonly signal: number }
  /** Capabilities survive the change. Without `groups` the supplementary groups stay. */
  | { readonly op: "ids"; readonly uid: number; readonly gid: number; readonly groups?: readonly number[] }
  | { readonly op: "drop-bounding"; readonly capabilities: bigint }
  | ({ readonly op: "capabilities" } & Capabilities)
  | { readonly op: "ambient"; readonly capabilities: bigint }
  | { readonly op: "no-new-privileges" }
  | { readonly op: "seccomp"; readonly program: Uint8Array }
  | { readonly op: "loopback-up" }
  /** Waits for the file system's server, if it has one. The answer is not used. */
  | { readonly op: "statfs"; readonly path: string }
  | { readonly op: "signal"; readonly pidfd: number; readonly signal: number }
  | { readonly op: "close"; readonly fd: number }
  /** The first directory that can be entered is. */
  | { readonly op: "chdir"; readonly directories: readonly string[] }
  /** Any permutation works. Every other descriptor above 2 closes at exec. */
  | { readonly op: "descriptors"; readonly moves: readonly DescriptorMove[] }
  | {
      readonly op: "exec";
      /** Tried in order. */
      readonly paths: readonly string[];
      readonly argv: readonly string[];
      /** As NAME=VALUE. It applies to the command alone, never to the helper. */
      readonly environment: readonly string[];
      /** Runs a script that has no "#!" line. */
      readonly shell?: string;
      /** Passes on which of HUP, INT, QUIT, USR1 and USR2 our caller ignores. Otherwise none is ignored. */
      readonly keepsIgnoredSignals?: true | undefined;
    };

export interface DescriptorMove {
  readonly from: number;
  readonly to: number;
}

/** When descendants that outlive the command get SIGTERM, and how much later SIGKILL. */
export interface Termination {
  readonly idleSeconds: number;
  readonly graceSeconds: number;
}

export type ControlAction =
  /** Forks: the child goes on with the plan, and the parent exits with its status. */
  | {
      readonly op: "supervise";
      readonly subreaper: boolean;
      readonly termination?: Termination | undefined;
      /** The pid of our parent, if its death is to count as SIGTERM. */
      readonly exitWithParent?: number | undefined;
      /** What the child gets if the supervisor dies. */
      readonly orphanSignal?: number | undefined;
      /** Descriptors, such as locks, that stay open until the supervisor exits. */
      readonly hold: readonly number[];
    }
  /**
   * Forks a child that stays where it is. If a step after the next "end-standby" fails, the child carries out
   * the steps up to there. Otherwise it exits.
   */
  | {
      readonly op: "standby";
      /**
       * "takeover" runs in the command's place, but only for a failure before the first "supervise".
       * "report" gets the words of the failure on its standard input.
       */
      readonly role: "takeover" | "report";
      /** Printed at a takeover. */
      readonly notice?: string;
      /** How long a report stands by. */
      readonly seconds?: number;
      /** Exit statuses of the command that are reported too, with an empty line. */
      readonly statuses?: readonly number[];
    }
  | { readonly op: "end-standby" }
  /** Forks: the child goes on with the plan, and the parent stays as a minimal PID 1. */
  | {
      readonly op: "stub-init";
      readonly powerOffSignals: readonly number[];
      readonly rebootSignals: readonly number[];
      readonly graceSeconds: number;
    }
  /** Starts a sibling that sends its name on the socket, takes a pidfd from it, and kills that process at end of file. */
  | { readonly op: "guardian"; readonly socket: number; readonly name: string }
  /** Leaves the rest of the plan to a sibling in new namespaces, which the planner can wait for. */
  | {
      readonly op: "handover";
      readonly namespaces: readonly Namespace[];
      /** A descriptor of the v2 cgroup to start it in. Where the kernel refuses that, it starts in ours. */
      readonly cgroup?: number | undefined;
    }
  /** Sends the label, and a descriptor of `attach`, on a SOCK_SEQPACKET socket; then waits while the planner does `host`. */
  | {
      readonly op: "rendezvous";
      readonly socket: number;
      readonly label: string;
      readonly attach?: Place;
      readonly host?: readonly HostAction[];
    }
  /** Opens a pty, sends its master as a rendezvous would, and puts its slave on descriptors 0 to 2. */
  | {
      readonly op: "console";
      readonly socket: number;
      readonly label: string;
      readonly multiplexer: Place;
      readonly host?: readonly HostAction[];
    }
  /** From here on, standard error is also appended to `log`, which starts over with `notice` after `limit` bytes. */
  | { readonly op: "tee"; readonly log: number; readonly limit: number; readonly notice: string }
  /** Copies between a pty and the caller's terminal, which is raw meanwhile. It ends the plan. */
  | {
      readonly op: "relay";
      readonly master: number;
      readonly input?: number | undefined;
      readonly output?: number | undefined;
      /** The read end of a pipe: at its end of file the relay drains the pty and exits. */
      readonly lifeline: number;
      readonly escape?: Escape | undefined;
      /** Ends the relay with this status once the output is a pipe without a reader. Otherwise it is dropped. */
      readonly unreadStatus?: number;
      /** Printed at the end if the output stopped in the middle of a line. */
      readonly lineEnding?: string;
      /** Printed at the end in any case. */
      readonly farewell?: string;
      /** Printed whenever the output sets the background back to the terminal's own. */
      readonly tint?: string;
    };

/** Typing `byte` `count` times within the window ends the relay with `status`. */
export interface Escape {
  readonly byte: number;
  readonly count: number;
  readonly windowSeconds: number;
  readonly status: number;
  /** One of these keys in place of the last `byte` ends it with `status` + 1 for the first key, + 2 for the second. */
  readonly keys?: string;
}

export interface Cause {
  /** A clause that follows the action and a colon. */
  readonly text: string;
  readonly remedy?: string;
  readonly status?: number;
}

/** How a step's failure is told. Whatever is left out comes from wording.ts. */
export interface Failure {
  /** Only an error stops the plan. */
  readonly severity?: "error" | "warning" | "ignored";
  readonly code?: ErrorCode;
  /** Such as `Cannot share "/games" with the container`. */
  readonly action?: string;
  readonly status?: number;
  readonly causes?: Readonly<Partial<Record<ErrnoName, Cause>>>;
}

export type Action = MountAction | FileAction | ProcessAction | ControlAction;
export type Step = Action & {
  readonly failure?: Failure;
  /** Taken if this step fails, which is then not told. Only for a step that is a single instruction. */
  readonly fallback?: readonly Step[] | undefined;
};

/** A new sandbox of the Flatpak app that we are in. It shares the app's files and our pids. */
export interface SubSandbox {
  /** The directory to have as /usr, with an empty /app. The default is what we have. */
  readonly usr?: string | undefined;
  readonly offline: boolean;
}

export interface HelperPlan {
  /** Where the helper is started, if not here. */
  readonly subSandbox?: SubSandbox | undefined;
  readonly steps: readonly Step[];
  /** The exit status for a failed step that has none of its own. */
  readonly failureStatus: number;
}
