import type { Cache } from "../cache/store.ts";
import type { Step } from "../plan/steps.ts";
import type { Environment } from "../sys/self.ts";
import type { View } from "./view.ts";

/** A container while it is being planned. Each part of the planner adds what it knows about. */
export interface ContainerBuilder {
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
