// Chooses who looks after a container's cgroup: systemd where it runs, and otherwise we ourselves.

import { VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import type { CgroupAction, ScopeSettings, UnitAction } from "../../plan/host-actions.ts";
import type { Namespace } from "../../plan/steps.ts";
import { exists } from "../../sys/status.ts";
import { membershipOf } from "../cgroups/hierarchies.ts";
import { isDeviceProperty, planDeviceFilter, planLimits } from "../cgroups/limits.ts";
import type { SpawnFlags } from "../settings/options/table.ts";
import type { MachineSettings, UnitProperty } from "../settings/settings.ts";
import { formatProperty } from "../settings/values/unit-properties.ts";
import { deviceProperties } from "./device-properties.ts";

/** The test of sd_booted(3). */
const BOOTED_MARK = "/run/systemd/system";
const SYSTEM_MANAGER = "/run/systemd/private";
const USER_SESSION = /\/session-[^/]+\.scope$/;

export interface UnitRequest {
  readonly machineName: string;
  readonly options: Pick<SpawnFlags, "register" | "keepUnit" | "slice" | "property">;
  readonly settings: Pick<MachineSettings, "slice" | "properties" | "mounts" | "devices">;
  readonly sharedNamespaces: readonly Namespace[];
  readonly killSignal: number | undefined;
  readonly isBooted: boolean;
  readonly isRootless: boolean;
  readonly manager: UnitAction["manager"];
  /** The value of XDG_RUNTIME_DIR. */
  readonly runtimeDirectory: string | undefined;
  /** What machined is told: the container manager's name, and the tree if it is one of the host's. */
  readonly service: string;
  readonly rootDirectory: string | undefined;
}

/** Why machined cannot have this container, if that is so. */
function registrationObstacle({ isRootless, manager, sharedNamespaces, options }: UnitRequest): string | undefined {
  if (isRootless) return "only root may register one";
  if (manager === "user") return "--user does not use the system's services";
  if (sharedNamespaces.includes("pid") || sharedNamespaces.includes("uts"))
    return "it shares the host's PID or UTS namespace";
  // Terminating the machine would end the whole session.
  const isInSession = (): boolean => [...membershipOf("self").values()].some((cgroup) => USER_SESSION.test(cgroup));
  return options.keepUnit && isInSession() ? "--keep-unit would make a login session its unit" : undefined;
}

function chosenSlice({ options, settings }: UnitRequest): string | undefined {
  return options.slice ?? settings.slice;
}

/** Those of a bundle, then those of the command line, which thereby win. */
function chosenProperties({ settings, options }: UnitRequest): UnitProperty[] {
  return [...(settings.properties ?? []), ...options.property];
}

/** Without root, file permissions keep the container from devices. */
function allProperties(request: UnitRequest): UnitProperty[] {
  return [...(request.isRootless ? [] : deviceProperties(request.settings)), ...chosenProperties(request)];
}

function asksOfUnit(request: UnitRequest): boolean {
  return chosenSlice(request) !== undefined || chosenProperties(request).length > 0;
}

/** An ordinary user's manager is only called on for what needs it. */
function managerSocket(request: UnitRequest): string | undefined {
  if (!exists(BOOTED_MARK)) return undefined;
  const runtime = asksOfUnit(request) ? request.runtimeDirectory : undefined;
  const socket = request.manager === "user" ? runtime && `${runtime}/systemd/private` : SYSTEM_MANAGER;
  return socket && exists(socket) ? socket : undefined;
}

function withoutSystemd(action: string, option: string): VesselError {
  return new VesselError(`${action}: systemd is not running`, { code: "NEEDS_SYSTEMD", remedy: `Remove ${option}` });
}

function checkRegistration(request: UnitRequest): void {
  const action = "Cannot register the container";
  const obstacle = registrationObstacle(request);
  if (obstacle)
    throw new VesselError(`${action}: ${obstacle}`, { code: "REGISTRATION_FAILED", remedy: "Remove --register" });
  if (managerSocket(request) === undefined) throw withoutSystemd(action, "--register");
}

export function checkUnit(request: UnitRequest): void {
  const { register, keepUnit, slice } = request.options;
  if (register) checkRegistration(request);
  if (keepUnit && asksOfUnit(request)) log.warning("With --keep-unit, a slice and resource limits have no effect");
  if (keepUnit || managerSocket(request) !== undefined) return;
  if (slice !== undefined) throw withoutSystemd("Cannot put the container in a slice", "--slice");
  if (chosenSlice(request) !== undefined) log.warning("linux.cgroupsPath is ignored: systemd is not running");
  planLimits(chosenProperties(request));
}

/** Only a rule about devices that was typed is worth failing for. */
function planWithoutSystemd(request: UnitRequest): CgroupAction[] {
  const typed = request.options.property.find(isDeviceProperty);
  const isInBundle = request.settings.properties?.some(isDeviceProperty) && !request.isRootless;
  return [
    ...planLimits(chosenProperties(request)),
    ...planDeviceFilter(allProperties(request), {
      requiredBy: typed && formatProperty(typed),
      logLevel: isInBundle ? "warning" : "debug",
    }),
  ];
}

function scopeOf(request: UnitRequest): ScopeSettings {
  return {
    slice: chosenSlice(request),
    killSignal: request.killSignal,
    receivesCoredumps: request.isBooted,
    properties: allProperties(request).map(formatProperty),
  };
}

export function planUnit(request: UnitRequest, uuid: string): (UnitAction | CgroupAction)[] {
  const { machineName: machine, manager, options, service, rootDirectory } = request;
  const socket = managerSocket(request);
  if (socket === undefined) return options.keepUnit ? [] : planWithoutSystemd(request);
  const registers = options.register !== false && registrationObstacle(request) === undefined;
  if (options.keepUnit && !registers) return [];
  const register = !registers ? "no" : options.register ? "yes" : "if-available";
  const scope = options.keepUnit ? undefined : scopeOf(request);
  return [{ op: "systemd-unit", manager, socket, machine, register, uuid, service, rootDirectory, scope }];
}
