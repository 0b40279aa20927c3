// Hands a container over to a running systemd: to machined where that is wanted and there, else to a plain scope.

import { VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { attemptOnBus, busError, isBusError } from "../../dbus/errors.ts";
import type { BusProperty } from "../../dbus/systemd.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import type { StopRequests } from "../../lifetime/stop-requests.ts";
import type { ScopeSettings, UnitAction } from "../../plan/host-actions.ts";
import { pollUntil } from "../../sys/polling.ts";
import type { Environment } from "../../sys/self.ts";
import { parseProperty } from "../settings/values/unit-properties.ts";
import { isMachinedAbsent, machinedScope, type Registration, register } from "./machined.ts";
import {
  connectToManager,
  type Manager,
  obeyStopRequests,
  scopesHave,
  setWithSystemctl,
  startScope,
} from "./manager.ts";

const NAME_TAKEN = /\.(MachineExists|UnitExists|TransactionIsDestructive)$/;

export interface UnitContext {
  /** The pid of the container's first process. */
  readonly leader: number;
  /** The host's interfaces that lead to the container. */
  readonly hostIndexes: readonly number[];
  readonly environment: Environment;
  readonly stop: StopRequests;
  readonly cleanup: Cleanup;
}

function scopeProperties(manager: Manager, scope: ScopeSettings): BusProperty[] {
  const { slice, killSignal } = scope;
  const properties: BusProperty[] = [];
  if (slice !== undefined) properties.push(["Slice", "s", slice]);
  if (manager.busName) properties.push(["Controller", "s", manager.busName]);
  if (killSignal !== undefined) properties.push(["KillSignal", "i", killSignal], ["KillMode", "s", "mixed"]);
  if (scope.receivesCoredumps && scopesHave(manager, "CoredumpReceive"))
    properties.push(["CoredumpReceive", "b", true]);
  return [...properties, ...scope.properties.map(parseProperty).flatMap(({ bus }) => (bus ? [bus] : []))];
}

/** The name of a container that has just ended stays taken until systemd has noticed. */
function claimName(name: string, claim: () => void): void {
  const succeeds = (): boolean => {
    try {
      claim();
      return true;
    } catch (error) {
      if (isBusError(error) && NAME_TAKEN.test(error.errorName)) return false;
      throw error;
    }
  };
  if (pollUntil(succeeds)) return;
  throw new VesselError(`Cannot start ${quote(name)}: systemd already has a machine or scope of that name`, {
    code: "MACHINE_EXISTS",
    remedy: "Stop that one, or choose another name with --machine",
  });
}

/** Returns whether machined has taken the container. */
function tryRegistering(manager: Manager, registration: Registration): boolean {
  const { action } = registration;
  if (action.register === "no") return false;
  try {
    if (!manager.busName) throw busError("ServiceUnknown", "the system bus is not running");
    claimName(action.machine, () => register(manager, registration));
    return true;
  } catch (error) {
    if (action.register === "yes" || !isBusError(error)) throw error;
    log[isMachinedAbsent(error) ? "debug" : "warning"](
      `The container is not registered with machined: ${error.message}`,
    );
    return false;
  }
}

export function handToSystemd(
  action: UnitAction,
  { leader, hostIndexes, environment, stop, cleanup }: UnitContext,
): void {
  const { machine, scope } = action;
  const details = {
    code: "REGISTRATION_FAILED",
    remedy: "Use --register=no --keep-unit to run without systemd",
  } as const;
  attemptOnBus(`Cannot register ${quote(machine)} with systemd`, details, () => {
    const manager = connectToManager(action, environment, stop.loop, cleanup);
    const properties = scope && scopeProperties(manager, scope);
    const isRegistered = tryRegistering(manager, { action, leader, hostIndexes, scopeProperties: properties });
    if (!properties) return;
    const unit = isRegistered ? machinedScope(machine) : `${machine}.scope`;
    if (!isRegistered) claimName(machine, () => startScope(manager, machine, leader, unit, properties));
    if (manager.busName) obeyStopRequests(manager, stop);
    const leftToSystemctl = scope.properties.filter((property) => !parseProperty(property).bus);
    setWithSystemctl(action.manager, unit, leftToSystemctl, environment);
  });
}
