// Unit properties without systemd: we write them to a cgroup v2 above the one that the container manages.

import { attempt, VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { claimRandom, sweep } from "../../lifetime/locked-directories.ts";
import { SystemError } from "../../sys/errno.ts";
import { dirname, join } from "../../sys/paths.ts";
import { canAccess, exists } from "../../sys/status.ts";
import { listed, write } from "../cgroups/files.ts";
import { directoryOf, hostHierarchies, membershipOf, UNIFIED } from "../cgroups/hierarchies.ts";
import type { Machine } from "../machine.ts";
import { doChore } from "../root/chores.ts";
import { filterDevices, isDeviceProperty } from "./device-filter.ts";
import type { UnitProperty } from "./properties.ts";
import { chosenProperties, propertiesOf } from "./wishes.ts";

const PREFIX = "vessel.";
const CODE = "LIMIT_UNENFORCEABLE";

interface Limit {
  readonly property: UnitProperty;
  readonly file: string;
  readonly value: string;
  readonly controller: string;
}

function enforcing({ name, value }: UnitProperty): string {
  return `Cannot enforce ${quote(`${name}=${value}`)}`;
}

function refusal(property: UnitProperty, cause: string, remedy = "Leave that limit out"): VesselError {
  return new VesselError(`${enforcing(property)}: ${cause}`, { code: CODE, remedy });
}

/** An empty value takes back the earlier ones of its name. */
function limitsOf(machine: Machine): Limit[] {
  const chosen = chosenProperties(machine).filter((property) => !isDeviceProperty(property));
  const isReset = ({ name }: UnitProperty, index: number): boolean =>
    chosen.slice(index).some((later) => later.name === name && later.value === "");
  return chosen
    .filter((property, index) => !isReset(property, index))
    .map((property) => {
      if (!property.cgroup) throw refusal(property, "that takes systemd, which is not running");
      const [file, value] = property.cgroup;
      return { property, file, value, controller: file.slice(0, file.indexOf(".")) };
    });
}

function cgroupOf(pid: number | "self"): string | undefined {
  const hierarchy = hostHierarchies().find(({ name }) => name === UNIFIED);
  return hierarchy && directoryOf(hierarchy, membershipOf(pid).get(UNIFIED));
}

/** Only the real root may both hold processes and give controllers to children, so elsewhere we make a sibling. */
function parentFor({ property }: Limit): string {
  const own = cgroupOf("self");
  if (own === undefined) throw refusal(property, "cgroup v2 is not mounted");
  const parent = exists(join(own, "cgroup.type")) ? dirname(own) : own;
  if (canAccess(join(parent, "cgroup.procs"), "write")) return parent;
  const remedy = "Start Vessel in a cgroup whose parent it may write to";
  throw refusal(property, `we may not make a cgroup at or beside ${quote(own)}`, remedy);
}

/** Where the cgroup with the limits goes, if there are any. Refuses those that cannot be enforced there. */
export function findLimitParent(machine: Machine): string | undefined {
  const limits = limitsOf(machine);
  if (!limits[0]) return undefined;
  const parent = parentFor(limits[0]);
  const available = listed(parent, "cgroup.controllers");
  const lacking = limits.find(({ controller }) => !available.includes(controller));
  if (!lacking) return parent;
  throw refusal(lacking.property, `cgroup v2 has no ${lacking.controller} controller in ${quote(parent)}`);
}

/** Controllers stay on in the parent afterwards: turning one off would lift the limits of other cgroups. */
function createLimited(machine: Machine, parent: string): string {
  const remove = (directory: number, name: string): void => doChore("remove-cgroup", directory, name);
  sweep(parent, PREFIX, remove);
  const cgroup = join(parent, claimRandom(parent, PREFIX, 0o755, remove, machine.untilReboot).name);
  for (const { property, controller, file, value } of limitsOf(machine)) {
    attempt(enforcing(property), { code: CODE }, () => {
      write(parent, "cgroup.subtree_control", `+${controller}`);
      write(cgroup, file, value);
    });
  }
  return cgroup;
}

/** Only a rule that was typed is worth failing for. */
function restrictDevices(machine: Machine, cgroup: string | undefined): void {
  const properties = propertiesOf(machine).filter(isDeviceProperty);
  if (properties.length === 0) return;
  let cause = "the container has no cgroup v2 of its own";
  try {
    if (cgroup !== undefined) {
      filterDevices(cgroup, properties);
      return;
    }
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    cause = `the kernel refuses a device filter: ${error.message}`;
  }
  const typed = machine.options.property.find(isDeviceProperty);
  if (typed) throw refusal(typed, cause);
  const isAsked = machine.settings.properties?.some(isDeviceProperty) && !machine.isRootless;
  log[isAsked ? "warning" : "debug"](`The use of devices is not restricted: ${cause}`);
}

/** Returns whether the leader has moved to a new cgroup. */
export function limitDirectly(machine: Machine, pid: number): boolean {
  const parent = findLimitParent(machine);
  if (parent !== undefined) {
    attempt(`Cannot make a cgroup for the limits in ${quote(parent)}`, { code: CODE }, () =>
      write(createLimited(machine, parent), "cgroup.procs", pid),
    );
  }
  const isOwn = membershipOf(pid).get(UNIFIED) !== membershipOf("self").get(UNIFIED);
  restrictDevices(machine, isOwn ? cgroupOf(pid) : undefined);
  return parent !== undefined;
}
