import type { Cache } from "../cache/store.ts";
import { inContainer, onHost } from "../plan/places.ts";
import type { Failure, Step } from "../plan/steps.ts";
import type { Environment } from "../sys/self.ts";
import type { View } from "./view.ts";

/** Where the container sees the host's /usr and /etc. */
export const HOST_MIRROR = "/run/host";
/** Where it sees a graphics provider other than the host. */
export const PROVIDER_MIRROR = "/run/gfx";
/** Where a sub-sandbox of Flatpak sees the /usr and /app of the sandbox that asked for it. */
export const PARENT_MIRROR = "/run/parent";
/** Sockets, links and tools. Steam's own scripts know this path. */
export const OWN_DIRECTORY = "/run/pressure-vessel";
/** Unlike that, it is a path that Valve's container can share. */
export const SHAREABLE_DIRECTORY = "/run/vessel";
export const CONTAINER_MANAGER = "pressure-vessel";

export const IGNORED: Failure = { severity: "ignored" };
export const WARNED: Failure = { severity: "warning" };

/** A container while it is being planned. Each part of the planner adds what it knows about. */
export interface Draft {
  /** The caller's. */
  readonly environment: Environment;
  /** The command's. */
  readonly variables: Map<string, string>;
  /** What the container sees of the host. Its mounts come after `steps`, and so lie on top. */
  readonly view: View;
  readonly steps: Step[];
  readonly cache: Cache;
  /** Descriptors for the supervisor to hold. */
  readonly locks: number[];
  /** The path that the command knows as $HOME. */
  readonly home: string;
  /** `OWN_DIRECTORY`, unless an outer container's has to stay in sight. */
  readonly ownDirectory: string;
  /** `SHAREABLE_DIRECTORY`, unless the host or an outer container has one. */
  readonly shareableDirectory: string;
  /** Flatpak then provides the kernel's file systems and the desktop, and links stand in for mounts. */
  readonly inFlatpak: boolean;
}

export function bindReadOnly(source: string, target: string, failure?: Failure): Step {
  return { op: "bind", source: onHost(source), target: inContainer(target), restrictions: ["ro"], failure };
}

export function link(path: string, text: string, failure?: Failure): Step {
  return { op: "symlink", target: inContainer(path), text, failure };
}

export function file(path: string, content: string | Uint8Array, mode?: number): Step {
  return { op: "file", target: inContainer(path), content, mode };
}
