// Chooses who looks after a container's cgroup: systemd where it runs, and otherwise we ourselves.
import { VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { exists } from "../../sys/status.ts";
import { absoluteVariable } from "../../sys/user.ts";
import type { Leader, Machine } from "../machine.ts";
import { findLimitParent, limitDirectly } from "./limits.ts";
import { chosenProperties, chosenSlice, registrationObstacle, wantsRegistration } from "./wishes.ts";

/** The test of sd_booted(3). */
const BOOTED_MARK = "/run/systemd/system";
const SYSTEM_MANAGER = "/run/systemd/private";

function asksOfUnit(machine: Machine): boolean {
  return chosenSlice(machine) !== undefined || chosenProperties(machine).length > 0;
}

/** An ordinary user's manager is only called on for what needs it. */
function managerSocket(machine: Machine): string | undefined {
  if (!exists(BOOTED_MARK)) return undefined;
  const runtime = asksOfUnit(machine) ? absoluteVariable(machine.environment, "XDG_RUNTIME_DIR") : undefined;
  const socket = machine.isRootless ? runtime && `${runtime}/systemd/private` : SYSTEM_MANAGER;
  return socket && exists(socket) ? socket : undefined;
}

function withoutSystemd(action: string, option: string): VesselError {
  return new VesselError(`${action}: systemd is not running`, { code: "NEEDS_SYSTEMD", remedy: `Leave out ${option}` });
}

function checkRegistration(machine: Machine): void {
  const action = "Cannot register the container";
  const obstacle = registrationObstacle(machine);
  if (obstacle)
    throw new VesselError(`${action}: ${obstacle}`, { code: "REGISTRATION_FAILED", remedy: "Leave out --register" });
  if (managerSocket(machine) === undefined) throw withoutSystemd(action, "--register");
}

export function checkUnit(machine: Machine): void {
  const { register, keepUnit, slice } = machine.options;
  if (register) checkRegistration(machine);
  if (keepUnit && asksOfUnit(machine)) log.warning("With --keep-unit, a slice and resource limits have no effect");
  if (keepUnit || managerSocket(machine) !== undefined) return;
  if (slice !== undefined) throw withoutSystemd("Cannot put the container in a slice", "--slice");
  if (chosenSlice(machine) !== undefined) log.warning("linux.cgroupsPath is ignored: systemd is not running");
  findLimitParent(machine);
}

/** Returns whether the leader has moved to a cgroup that is the machine's alone. */
export async function placeInUnit(machine: Machine, leader: Leader, hostIndexes: readonly number[]): Promise<boolean> {
  const { keepUnit } = machine.options;
  const socket = managerSocket(machine);
  if (socket === undefined) return !keepUnit && limitDirectly(machine, leader.pid);
  if (keepUnit && !wantsRegistration(machine)) return false;
  (await import("./systemd.ts")).handToSystemd(machine, socket, leader, hostIndexes);
  return !keepUnit;
}
