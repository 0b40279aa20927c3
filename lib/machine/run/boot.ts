// What the planners of a container share.
import type { Authority } from "../authority.ts";
import type { Machine } from "../machine.ts";
import type { Scratch } from "../root/scratch.ts";
import type { Snapshot } from "../root/snapshot.ts";
import type { RootSource } from "../root/source.ts";
import type { Credential } from "../settings/credential-values.ts";
import type { MountSource } from "../settings/settings.ts";
import type { Identity } from "../users/identity.ts";
import type { Meetings } from "./launch.ts";
import type { ServiceManager } from "./notify.ts";
import type { Stage } from "./stage.ts";

/** What lasts through reboots. */
export interface Session {
  readonly machine: Machine;
  readonly authority: Authority;
  readonly source: RootSource;
  readonly identity: Identity;
  readonly scratch: Scratch;
  /** The directories that stand for empty sources of mounts. */
  readonly temporaries: Map<MountSource, string>;
  /** For a tree that runs with --ephemeral. */
  readonly snapshot: Snapshot | undefined;
  readonly credentials: readonly Credential[];
  /** The host's ends of /run/host/incoming and /run/host/unix-export. */
  readonly channels: { readonly incoming?: string | undefined; readonly exported?: string | undefined };
  /** How many descriptors, from 3 upward, are the caller's listening sockets. */
  readonly socketCount: number;
  readonly manager: ServiceManager;
}

/** One start of the container. */
export interface Boot extends Session {
  readonly stage: Stage;
  readonly meetings: Meetings;
}
