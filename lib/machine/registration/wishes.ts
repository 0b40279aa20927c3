// What the options and a bundle ask of a container's unit, whoever is to enforce it.
import { statusOf } from "../../sys/status.ts";
import { membershipOf } from "../cgroups/hierarchies.ts";
import type { Machine } from "../machine.ts";
import type { CustomMount, DeviceNode } from "../settings/settings.ts";
import { parseProperty, type UnitProperty } from "./properties.ts";

const STANDARD_DEVICES = ["DevicePolicy=closed", "DeviceAllow=/dev/net/tun rwm", "DeviceAllow=char-pts rw"];

const USER_SESSION = /\/session-[^/]+\.scope$/;

/** Why machined cannot have this container, if that is so. */
export function registrationObstacle(machine: Machine): string | undefined {
  if (machine.isRootless) return "only root may register one";
  if (machine.shares("pid") || machine.shares("uts")) return "it shares the host's PID or UTS namespace";
  // Terminating the machine would end the whole session.
  const isInSession = (): boolean => [...membershipOf("self").values()].some((cgroup) => USER_SESSION.test(cgroup));
  return machine.options.keepUnit && isInSession() ? "--keep-unit would make a login session its unit" : undefined;
}

export function wantsRegistration(machine: Machine): boolean {
  return machine.options.register !== false && registrationObstacle(machine) === undefined;
}

export function chosenSlice({ options, settings }: Machine): string | undefined {
  return options.slice ?? settings.slice;
}

function grant({ type, device }: Pick<DeviceNode, "type" | "device">, access: string): string[] {
  const directory = type === "block" ? "block" : "char";
  return type === "fifo" ? [] : [`DeviceAllow=/dev/${directory}/${device.major}:${device.minor} ${access}`];
}

function grantForBind(mount: CustomMount): string[] {
  if (mount.kind !== "bind" || mount.source.in !== "host") return [];
  const status = statusOf(mount.source.path);
  if (status?.type !== "block" && status?.type !== "character") return [];
  return grant({ type: status.type, device: status.node }, mount.readOnly ? "r" : "rw");
}

/** Those of a bundle, then those of the command line, which thereby win. */
export function chosenProperties({ settings, options }: Machine): UnitProperty[] {
  return [...(settings.properties ?? []), ...options.property];
}

/** Also those that keep root in the container away from the host's devices. Without root, file permissions do. */
export function propertiesOf(machine: Machine): UnitProperty[] {
  const { mounts = [], devices = [] } = machine.settings;
  const grants = [...mounts.flatMap(grantForBind), ...devices.flatMap((node) => grant(node, "rwm"))];
  const implied = machine.isRootless ? [] : [...STANDARD_DEVICES, ...grants];
  return [...implied.map(parseProperty), ...chosenProperties(machine)];
}
