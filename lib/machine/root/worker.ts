// Copies and removes trees whose files belong to any of the container's ids.
import type { Invocation } from "../../cli/command.ts";
import { VesselError } from "../../cli/errors.ts";
import { isLogged } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import type { Remover } from "../../lifetime/locked-directories.ts";
import type { StopRequests } from "../../lifetime/stop-requests.ts";
import { commandSteps } from "../../plan/command.ts";
import { startPlanOrThrow } from "../../plan/helper.ts";
import type { Step } from "../../plan/steps.ts";
import { exitStatus, waitForChild } from "../../sys/children.ts";
import { closing, O_PATH, open } from "../../sys/descriptors.ts";
import { isSystemError } from "../../sys/errno.ts";
import { basename, dirname } from "../../sys/paths.ts";
import { SIGNAL } from "../../sys/signals.ts";
import { copyTree } from "../../tree/copy.ts";
import type { OWN_ID_TASKS } from "../users/free-own-id.ts";
import type { SetupPrivileges } from "../users/setup-privileges.ts";
import { mapsForTree } from "../users/subordinate.ts";
import type { WorkerTask } from "./worker-tasks.ts";
import { doTask, WORKER_COMMAND, WORKER_DIRECTORY } from "./worker-tasks.ts";

export class TreeWorker {
  readonly #privileges: SetupPrivileges;
  readonly #invocation: Pick<Invocation, "self" | "environment">;
  readonly #stop: StopRequests;

  constructor(privileges: SetupPrivileges, invocation: Pick<Invocation, "self" | "environment">, stop: StopRequests) {
    this.#privileges = privileges;
    this.#invocation = invocation;
    this.#stop = stop;
  }

  /** Does a task that can be repeated. It goes to the user's namespace only if their own id is not enough for it. */
  run(task: Exclude<WorkerTask, "copy">, parent: number, name: string, path?: string): void {
    try {
      doTask(task, parent, name, path);
    } catch (error) {
      if (!this.#privileges.isRootless || !isSystemError(error, "EACCES", "EPERM")) throw error;
      const words = path === undefined ? [task, name] : [task, name, path];
      if (exitStatus(waitForChild(this.#start(words, parent))) !== 0) throw error;
    }
  }

  remover(task: "remove" | "remove-cgroup"): Remover {
    return (parent, name) => this.run(task, parent, name);
  }

  /** Whether an ordinary user is running somebody else's tree, whose owners have no ids in the container. */
  isForeign(tree: string): boolean {
    return this.#privileges.isRootless && mapsForTree(this.#privileges.maps, tree) === undefined;
  }

  /** Copies a tree to `name` in the open directory `parent`, with its owners. The copy of a foreign one is all the user's. */
  copy(source: string, parent: number, name: string): void {
    const stop = this.#stop;
    if (!this.#privileges.isRootless || this.isForeign(source)) {
      copyTree(source, parent, name, { keepsOwners: !this.isForeign(source), checkpoint: () => stop.throwIfStopped() });
      return;
    }
    if (!this.#succeedsUnlessStopped(this.#start(["copy", name, source], parent)))
      throw new VesselError("Cannot start the container: its tree could not be copied", { code: "COPY_FAILED" });
  }

  /** For an ordinary user. Only the freeing of their id gives way to a signal, since the other tasks undo it. */
  changeOwners(task: keyof typeof OWN_ID_TASKS, tree: string): void {
    const pid = closing(open(dirname(tree), O_PATH), (parent) => this.#start([task, basename(tree)], parent));
    if (task.startsWith("free-") ? this.#succeedsUnlessStopped(pid) : exitStatus(waitForChild(pid)) === 0) return;
    throw new VesselError(`Cannot change the owners in ${quote(tree)}`, { code: "CHOWN_FAILED" });
  }

  #succeedsUnlessStopped(pid: number): boolean {
    this.#stop.awaitOrKill(pid);
    const status = exitStatus(waitForChild(pid));
    this.#stop.throwIfStopped();
    return status === 0;
  }

  #start(words: readonly string[], directory: number): number {
    const { self, environment } = this.#invocation;
    const argv = [...self, WORKER_COMMAND, ...(isLogged("info") ? ["--verbose"] : []), "--", ...words];
    const command = commandSteps({ argv, environment, moves: [{ from: directory, to: WORKER_DIRECTORY }] });
    const steps: Step[] = [
      // A signal for our whole group, such as Ctrl-C, is for us to act on, and must not cut a removal short.
      { op: "new-session" },
      ...this.#privileges.entry,
      { op: "parent-death", signal: SIGNAL.KILL },
      ...command,
    ];
    return startPlanOrThrow({ steps, failureStatus: 1 });
  }
}
