// Carries out what a plan has us do on the host, while the first process waits at a rendezvous.

import type { Cleanup } from "../../lifetime/cleanup.ts";
import type { HostAction, UnitAction } from "../../plan/host-actions.ts";
import type { Place } from "../../plan/places.ts";
import { descriptorPath, duplicate, O_NONBLOCK, O_RDWR, open } from "../../sys/descriptors.ts";
import { sendSignal } from "../../sys/signals.ts";
import { applyDeviceFilter, applyLimits } from "../cgroups/limits.ts";
import type { Cgroups } from "../cgroups/payload.ts";
import { ownCgroupSteps } from "../cgroups/view.ts";
import { startRelay } from "../console/relay.ts";
import type { NetworkConnection } from "../network/connect.ts";
import { bindNotifySocket, relayNotifications } from "../systemd/notify.ts";
import { mapIds, runPrivileged } from "../users/setup-privileges.ts";
import type { Session } from "./session.ts";

/** A child of ours, so its pid is its own until we reap it. */
export interface FirstProcess {
  readonly pid: number;
  readonly pidfd: number;
}

export class HostActionRunner {
  readonly #session: Session;
  readonly #cgroups: Cgroups;
  readonly #first: FirstProcess;
  readonly #cleanup: Cleanup;
  #network: NetworkConnection | undefined;
  /** Whether the first process is now in a cgroup that is the machine's alone, such as a scope. */
  #hasOwnCgroup = false;

  constructor(session: Session, cgroups: Cgroups, first: FirstProcess, cleanup: Cleanup) {
    this.#session = session;
    this.#cgroups = cgroups;
    this.#first = first;
    this.#cleanup = cleanup;
  }

  /** `attached` came with the rendezvous: the root of the stage, or the master of the console. */
  async run(action: HostAction, attached: number): Promise<void> {
    const { privileges, manager, stop, machine, scratch } = this.#session;
    const { pid, pidfd } = this.#first;
    const cleanup = this.#cleanup;
    const inStage = ({ within, path }: Place): string => descriptorPath(attached) + within + path;
    switch (action.op) {
      case "id-maps":
        return mapIds(privileges, pid, action);
      case "hold-open":
        cleanup.closeLater(open(inStage(action.target), O_RDWR | O_NONBLOCK));
        return;
      case "notify-socket":
        return relayNotifications(
          bindNotifySocket(inStage(action.directory), action.owner),
          pid,
          manager,
          stop.loop,
          cleanup,
        );
      case "forward-journal": {
        const { receiveJournal } = await import("../systemd/journal-remote.ts");
        return receiveJournal(action, inStage(action.directory), () => scratch.newDirectory(), stop.loop, cleanup);
      }
      case "user-network": {
        const { startUserNetwork } = await import("../network/user-mode/program.ts");
        const directory = scratch.newDirectory();
        return startUserNetwork(action, { leader: pid, entry: privileges.entry, directory, stop, cleanup });
      }
      case "systemd-unit":
        return this.#handToSystemd(action);
      case "cgroup-limits":
        this.#hasOwnCgroup = true;
        return applyLimits(action, pid, cleanup);
      case "device-filter":
        return applyDeviceFilter(action, pid);
      case "payload-cgroup":
        await this.#cgroups.placeLeader(pid, this.#hasOwnCgroup);
        if (action.killsLeftovers) cleanup.defer(() => this.#cgroups.killLeftovers());
        return;
      case "bind-payload-cgroup":
        return runPrivileged(privileges, [
          { op: "join", fd: pidfd, namespaces: ["mount"] },
          ...ownCgroupSteps(this.#cgroups),
        ]);
      case "console-relay": {
        const signalLeader = (signal: number): void => void sendSignal(pid, signal);
        return startRelay(action, duplicate(attached), {
          environment: machine.environment,
          stop,
          cleanup,
          signalLeader,
        });
      }
      default:
        this.#network ??= new (await import("../network/connect.ts")).NetworkConnection(pid, stop.loop, cleanup);
        return this.#network.apply(action);
    }
  }

  async #handToSystemd(action: UnitAction): Promise<void> {
    const { machine, stop } = this.#session;
    this.#hasOwnCgroup = action.scope !== undefined;
    (await import("../systemd/register.ts")).handToSystemd(action, {
      leader: this.#first.pid,
      hostIndexes: this.#network?.hostIndexes ?? [],
      environment: machine.environment,
      stop,
      cleanup: this.#cleanup,
    });
  }
}
