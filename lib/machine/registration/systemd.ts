// Hands a container over to a running systemd: to machined where that is wanted and there, else to a plain scope.
import { VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { attemptOnBus, busError, isBusError } from "../../dbus/errors.ts";
import { pollUntil } from "../../sys/polling.ts";
import type { Leader, Machine } from "../machine.ts";
import { isMachinedAbsent, machinedScope, type Registration, register } from "./machined.ts";
import {
  connectToManager,
  type Manager,
  obeyStopRequests,
  scopesHave,
  setWithSystemctl,
  startScope,
} from "./manager.ts";
import type { BusProperty } from "./properties.ts";
import { chosenSlice, propertiesOf, wantsRegistration } from "./wishes.ts";

const NAME_TAKEN = /\.(MachineExists|UnitExists|TransactionIsDestructive)$/;

function scopeProperties(manager: Manager, machine: Machine): BusProperty[] {
  const { killSignal } = machine;
  const slice = chosenSlice(machine);
  const properties: BusProperty[] = [];
  if (slice !== undefined) properties.push(["Slice", "s", slice]);
  if (manager.busName) properties.push(["Controller", "s", manager.busName]);
  if (killSignal !== undefined) properties.push(["KillSignal", "i", killSignal], ["KillMode", "s", "mixed"]);
  if (machine.isBooted && scopesHave(manager, "CoredumpReceive")) properties.push(["CoredumpReceive", "b", true]);
  return [...properties, ...propertiesOf(machine).flatMap(({ bus }) => (bus ? [bus] : []))];
}

/** The name of a container that has just ended stays taken until systemd has noticed. */
function claimName(machine: Machine, claim: () => void): void {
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
  throw new VesselError(`Cannot start ${quote(machine.name)}: systemd already has a machine or scope of that name`, {
    code: "MACHINE_EXISTS",
    remedy: "Stop that one, or choose another name with --machine",
  });
}

/** Returns whether machined has taken the container. */
function tryRegistering(manager: Manager, machine: Machine, registration: Registration): boolean {
  if (!wantsRegistration(machine)) return false;
  try {
    if (!manager.busName) throw busError("ServiceUnknown", "the system bus is not running");
    claimName(machine, () => register(manager, machine, registration));
    return true;
  } catch (error) {
    if (machine.options.register || !isMachinedAbsent(error)) throw error;
    log.debug("systemd-machined is not available, so the container is not registered");
    return false;
  }
}

export function handToSystemd(machine: Machine, socket: string, leader: Leader, hostIndexes: readonly number[]): void {
  const details = { code: "REGISTRATION_FAILED", remedy: "--register=no --keep-unit leaves systemd out" };
  attemptOnBus(`Cannot register ${quote(machine.name)} with systemd`, details, () => {
    const manager = connectToManager(machine, socket);
    const properties = machine.options.keepUnit ? undefined : scopeProperties(manager, machine);
    const isRegistered = tryRegistering(manager, machine, { leader, hostIndexes, scopeProperties: properties });
    if (!properties) return;
    const unit = isRegistered ? machinedScope(machine) : `${machine.name}.scope`;
    if (!isRegistered) claimName(machine, () => startScope(manager, machine, leader.pid, unit, properties));
    if (manager.busName) obeyStopRequests(manager, machine);
    setWithSystemctl(
      machine,
      unit,
      propertiesOf(machine).filter(({ bus }) => !bus),
    );
  });
}
