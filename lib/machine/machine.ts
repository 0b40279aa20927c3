// One run of `vessel spawn`, from the settled settings to the exit, through any number of reboots.
import type { Invocation } from "../cli/command.ts";
import { VesselError } from "../cli/errors.ts";
import { Cleanup } from "../lifetime/cleanup.ts";
import { isPrivileged } from "../plan/namespaces.ts";
import type { Namespace } from "../plan/steps.ts";
import { openProcess } from "../sys/children.ts";
import { closing, POLLIN } from "../sys/descriptors.ts";
import { EventLoop } from "../sys/event-loop.ts";
import type { Environment } from "../sys/self.ts";
import { SIGNAL, sendSignal } from "../sys/signals.ts";
import type { SpawnOptions } from "./settings/options.ts";
import type { Settings } from "./settings/settings.ts";
import type { Switches } from "./settings/switches.ts";

/** Where the root is on the host. The path is absolute; it has no links if it exists. */
export interface RootLocation {
  readonly kind: "directory" | "image";
  readonly path: string;
  /** The tree to copy if the path does not exist. */
  readonly template?: string | undefined;
}

export interface Description {
  readonly name: string;
  readonly root: RootLocation;
  readonly settings: Settings;
  /** For what only the command line can say. All else is in `settings`. */
  readonly options: SpawnOptions;
  readonly switches: Switches;
}

/** The container's first process, which waits for us with its namespaces in place. */
export interface Leader {
  readonly pid: number;
  readonly pidfd: number;
  /** 32 hexadecimal digits. */
  readonly uuid: string;
}

const ORDERLY_SHUTDOWN = SIGNAL.RTMIN + 3;

export class Machine {
  readonly name: string;
  readonly root: RootLocation;
  readonly settings: Settings;
  readonly options: SpawnOptions;
  readonly switches: Switches;
  readonly environment: Environment;
  /** The words that start Vessel again. */
  readonly self: readonly string[];
  readonly isRootless: boolean = !isPrivileged();

  /** Runs while the container does. */
  readonly loop: EventLoop = new EventLoop();
  /** Run after the container's processes have ended: at each reboot, and at the exit. */
  readonly untilReboot: Cleanup = new Cleanup();
  readonly untilExit: Cleanup = new Cleanup();

  /** How often we have been asked to stop. */
  stopRequests = 0;
  onStopRequest: (() => void) | undefined;

  constructor(description: Description, { environment, self }: Invocation) {
    this.name = description.name;
    this.root = description.root;
    this.settings = description.settings;
    this.options = description.options;
    this.switches = description.switches;
    this.environment = environment;
    this.self = self;
  }

  /** With it, nothing on the host may be changed. */
  get isDryRun(): boolean {
    return this.options.dryRun !== undefined;
  }

  get isBooted(): boolean {
    return this.settings.start?.mode === "boot";
  }

  /** Whether the tree or image itself is kept from changes. Those of --ephemeral go elsewhere. */
  get isRootReadOnly(): boolean {
    const { readOnly, volatile = "no", mounts = [] } = this.settings;
    return readOnly === true || volatile !== "no" || mounts.some(({ target }) => target === "/");
  }

  /** What asks PID 1 to shut down, if anything does. */
  get killSignal(): number | undefined {
    return this.settings.killSignal ?? (this.isBooted ? ORDERLY_SHUTDOWN : undefined);
  }

  shares(namespace: Namespace): boolean {
    return [...this.switches.sharedNamespaces, ...(this.settings.sharedNamespaces ?? [])].includes(namespace);
  }

  /** As SIGTERM does: first the kill signal if there is one, then SIGKILL. */
  requestStop(): void {
    this.stopRequests++;
    this.onStopRequest?.();
  }

  /** Waits for a child to end, and kills it if we are asked to stop first. The caller reaps it. */
  awaitOrKill(pid: number): void {
    closing(openProcess(pid), (pidfd) => {
      let hasEnded = false;
      this.loop.watch(pidfd, POLLIN, () => {
        hasEnded = true;
      });
      this.loop.runUntil(() => hasEnded || this.stopRequests > 0);
      this.loop.unwatch(pidfd);
      if (!hasEnded) sendSignal(pid, SIGNAL.KILL);
    });
  }

  /** For long work before the start. */
  throwIfStopped(): void {
    let hasPolled = false;
    this.loop.after(0, () => {
      hasPolled = true;
    });
    this.loop.runUntil(() => hasPolled);
    if (this.stopRequests > 0)
      throw new VesselError("Cannot start the container: a signal interrupted it", { code: "INTERRUPTED" });
  }
}

/** The error for what an ordinary user cannot do. `reason` says what needs root. */
export function needsRoot(action: string, reason: string, remedy = "Run Vessel as root"): VesselError {
  return new VesselError(`${action} without root: ${reason}`, { code: "NEEDS_ROOT", remedy });
}
