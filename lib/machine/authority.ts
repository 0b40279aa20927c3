// What we may do to set a container up: as root, or as the root of a user namespace of our own.
import { VesselError } from "../cli/errors.ts";
import { isLogged } from "../cli/log.ts";
import type { Remover } from "../lifetime/locked-directories.ts";
import { commandSteps } from "../plan/command.ts";
import { startPlanOrThrow } from "../plan/helper.ts";
import { userNamespaceFailure } from "../plan/namespaces.ts";
import { inProcfs } from "../plan/places.ts";
import { runSteps } from "../plan/rendezvous.ts";
import type { Step } from "../plan/steps.ts";
import { exitStatus, waitForChild } from "../sys/children.ts";
import { isSystemError } from "../sys/errno.ts";
import { readTextIfPresent } from "../sys/files.ts";
import { ownCapabilities } from "../sys/self.ts";
import { SIGNAL } from "../sys/signals.ts";
import type { Machine } from "./machine.ts";
import { CHORE_COMMAND, CHORE_DIRECTORY, type Chore, doChore } from "./root/chores.ts";
import { capability } from "./security/capabilities.ts";
import type { IdRange } from "./settings/settings.ts";
import { formatMap, type IdMaps, parseMap, writeMaps } from "./users/namespace.ts";
import type { OwnNamespace } from "./users/subordinate.ts";

const EVERY_ID = 0xffffffff;

function ownMap(name: string): IdRange[] {
  return parseMap(readTextIfPresent(`/proc/self/${name}`) ?? `0 0 ${EVERY_ID}`);
}

export class Authority {
  /** The steps by which a helper gains it. */
  readonly entry: readonly Step[];
  /** The ids that exist for such a helper, as `inside`. */
  readonly maps: IdMaps;
  /** Whether it is that of the machine's real root, who alone may mount the host's sysfs. */
  readonly isComplete: boolean;
  readonly makesDevices: boolean;
  readonly maySetGroups: boolean;
  readonly #machine: Machine;

  constructor(machine: Machine, namespace: OwnNamespace | undefined) {
    this.#machine = machine;
    this.entry = namespace
      ? [{ op: "join", fd: namespace.fd, namespaces: ["user"], failure: userNamespaceFailure() }]
      : [];
    this.maps = namespace ?? { uids: ownMap("uid_map"), gids: ownMap("gid_map") };
    this.isComplete = this.maps.uids[0]?.count === EVERY_ID;
    this.makesDevices = this.isComplete && (ownCapabilities() & capability("cap_mknod")) !== 0n;
    const isDenied = !this.isComplete && readTextIfPresent("/proc/self/setgroups")?.trim() === "deny";
    this.maySetGroups = !isDenied && namespace?.gids.length !== 1;
  }

  run(steps: readonly Step[]): void {
    runSteps([...this.entry, ...steps]);
  }

  /** Only a process of the namespace above may write the maps. */
  mapIds(pid: number, maps: IdMaps): void {
    if (!this.#machine.isRootless) writeMaps(pid, maps);
    else {
      this.run([
        { op: "setting", target: inProcfs(`${pid}/uid_map`), value: formatMap(maps.uids) },
        { op: "setting", target: inProcfs(`${pid}/gid_map`), value: formatMap(maps.gids) },
      ]);
    }
  }

  remover(chore: Exclude<Chore, "copy">): Remover {
    return (parent, name) => {
      try {
        doChore(chore, parent, name);
      } catch (error) {
        if (!this.#machine.isRootless || !isSystemError(error, "EACCES", "EPERM")) throw error;
        if (exitStatus(waitForChild(this.#startChore([chore, name], parent))) !== 0) throw error;
      }
    };
  }

  /** Copies a tree with its owners. A request to stop ends that early. */
  copy(source: string, parent: number, name: string): void {
    const machine = this.#machine;
    if (!machine.isRootless) {
      doChore("copy", parent, name, source, () => machine.throwIfStopped());
      return;
    }
    const pid = this.#startChore(["copy", name, source], parent);
    machine.awaitOrKill(pid);
    const status = exitStatus(waitForChild(pid));
    machine.throwIfStopped();
    if (status !== 0)
      throw new VesselError("Cannot start the container: its tree could not be copied", { code: "COPY_FAILED" });
  }

  #startChore(words: readonly string[], directory: number): number {
    const { self, environment } = this.#machine;
    const argv = [...self, CHORE_COMMAND, ...(isLogged("info") ? ["--verbose"] : []), "--", ...words];
    const command = commandSteps({ argv, environment, moves: [{ from: directory, to: CHORE_DIRECTORY }] });
    const steps: Step[] = [
      // A signal for our whole group, such as Ctrl-C, is for us to act on, and must not cut a removal short.
      { op: "new-session" },
      ...this.entry,
      { op: "parent-death", signal: SIGNAL.KILL },
      ...command,
    ];
    return startPlanOrThrow({ steps, failureStatus: 1 });
  }
}

export async function acquireAuthority(machine: Machine): Promise<Authority> {
  if (!machine.isRootless) return new Authority(machine, undefined);
  const namespace = (await import("./users/subordinate.ts")).createOwnNamespace(machine.environment);
  machine.untilExit.closeLater(namespace.fd);
  return new Authority(machine, namespace);
}
