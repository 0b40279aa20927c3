// Unit properties without systemd: we write them to a cgroup v2 above the one that the container manages.

import { attempt, VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { makeRandomLockedDirectory, removeAbandoned } from "../../lifetime/locked-directories.ts";
import type { CgroupAction, CgroupLimit } from "../../plan/host-actions.ts";
import { SystemError } from "../../sys/errno.ts";
import { dirname, join } from "../../sys/paths.ts";
import { canAccess, exists } from "../../sys/status.ts";
import type { UnitProperty } from "../settings/settings.ts";
import { formatProperty } from "../settings/values/unit-properties.ts";
import { filterDevices } from "./device-filter.ts";
import { listed, removeCgroup, write } from "./files.ts";
import { directoryOf, hostHierarchies, membershipOf, UNIFIED } from "./hierarchies.ts";

const PREFIX = "vessel.";
const CODE = "LIMIT_UNENFORCEABLE";

type LimitsAction = Extract<CgroupAction, { op: "cgroup-limits" }>;
type DeviceFilterAction = Extract<CgroupAction, { op: "device-filter" }>;

export function isDeviceProperty({ name }: UnitProperty): boolean {
  return name === "DevicePolicy" || name === "DeviceAllow";
}

function enforcing(property: string): string {
  return `Cannot enforce ${quote(property)}`;
}

function refusal(property: string, cause: string, remedy = "Remove that limit"): VesselError {
  return new VesselError(`${enforcing(property)}: ${cause}`, { code: CODE, remedy });
}

function controllerOf({ file }: CgroupLimit): string {
  return file.slice(0, file.indexOf("."));
}

/** An empty value takes back the earlier ones of its name. */
function inEffect(properties: readonly UnitProperty[]): UnitProperty[] {
  const isReset = ({ name }: UnitProperty, index: number): boolean =>
    properties.slice(index).some((later) => later.name === name && later.value === "");
  return properties.filter((property, index) => !isReset(property, index));
}

function limitFor(property: UnitProperty): CgroupLimit {
  if (!property.cgroup) throw refusal(formatProperty(property), "that needs systemd, which is not running");
  const [file, value] = property.cgroup;
  return { property: formatProperty(property), file, value };
}

function cgroupOf(pid: number | "self"): string | undefined {
  const hierarchy = hostHierarchies().find(({ name }) => name === UNIFIED);
  return hierarchy && directoryOf(hierarchy, membershipOf(pid).get(UNIFIED));
}

/** Only the real root may both hold processes and give controllers to children, so elsewhere we make a sibling. */
function parentFor({ property }: CgroupLimit): string {
  const own = cgroupOf("self");
  if (own === undefined) throw refusal(property, "cgroup v2 is not mounted");
  const parent = exists(join(own, "cgroup.type")) ? dirname(own) : own;
  if (canAccess(join(parent, "cgroup.procs"), "write")) return parent;
  const remedy = "Start Vessel in a cgroup whose parent it can write to";
  throw refusal(property, `Vessel is not allowed to create a cgroup in or next to ${quote(own)}`, remedy);
}

/** Refuses limits that cannot be enforced. */
export function planLimits(properties: readonly UnitProperty[]): LimitsAction[] {
  const limits = inEffect(properties.filter((property) => !isDeviceProperty(property))).map(limitFor);
  if (!limits[0]) return [];
  const parent = parentFor(limits[0]);
  const available = listed(parent, "cgroup.controllers");
  const lacking = limits.find((limit) => !available.includes(controllerOf(limit)));
  if (!lacking) return [{ op: "cgroup-limits", parent, limits }];
  throw refusal(lacking.property, `cgroup v2 has no ${controllerOf(lacking)} controller in ${quote(parent)}`);
}

/** Controllers stay on in the parent afterwards: turning one off would lift the limits of other cgroups. */
export function applyLimits({ parent, limits }: LimitsAction, pid: number, cleanup: Cleanup): void {
  attempt(`Cannot make a cgroup for the limits in ${quote(parent)}`, { code: CODE }, () => {
    removeAbandoned(parent, PREFIX, removeCgroup);
    const cgroup = join(parent, makeRandomLockedDirectory(parent, PREFIX, 0o755, removeCgroup, cleanup).name);
    for (const limit of limits) {
      attempt(enforcing(limit.property), { code: CODE }, () => {
        write(parent, "cgroup.subtree_control", `+${controllerOf(limit)}`);
        write(cgroup, limit.file, limit.value);
      });
    }
    write(cgroup, "cgroup.procs", pid);
  });
}

export function planDeviceFilter(
  properties: readonly UnitProperty[],
  ifUnavailable: Pick<DeviceFilterAction, "requiredBy" | "logLevel">,
): DeviceFilterAction[] {
  const rules = inEffect(properties.filter(isDeviceProperty));
  const policy = rules.findLast(({ name }) => name === "DevicePolicy")?.value ?? "auto";
  const allow = rules.flatMap(({ grant }) => (grant ? [grant] : []));
  return policy === "auto" && allow.length === 0 ? [] : [{ op: "device-filter", policy, allow, ...ifUnavailable }];
}

/** Gives the reason if there can be no filter. */
function tryDeviceFilter({ policy, allow }: DeviceFilterAction, pid: number): string | undefined {
  const isOwn = membershipOf(pid).get(UNIFIED) !== membershipOf("self").get(UNIFIED);
  const cgroup = isOwn ? cgroupOf(pid) : undefined;
  if (cgroup === undefined) return "the container has no cgroup v2 of its own";
  try {
    filterDevices(cgroup, policy, allow);
    return undefined;
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    return `the kernel refuses a device filter: ${error.message}`;
  }
}

export function applyDeviceFilter(action: DeviceFilterAction, pid: number): void {
  const cause = tryDeviceFilter(action, pid);
  if (cause === undefined) return;
  if (action.requiredBy !== undefined) throw refusal(action.requiredBy, cause);
  log[action.logLevel](`The use of devices is not restricted: ${cause}`);
}
