// The steps by which the first process comes down to the privileges of the payload.

import { log } from "../../cli/log.ts";
import type { Step } from "../../plan/steps.ts";
import { terminalGuard } from "../../plan/terminal-guard.ts";
import { readTextIfPresent } from "../../sys/files.ts";
import { ownCapabilities } from "../../sys/self.ts";
import type { CapabilitySets, MachineSettings, NumericUser } from "../settings/settings.ts";
import {
  ALL_CAPABILITIES,
  capability,
  DEFAULT_CAPABILITIES,
  describeCapabilities,
} from "../settings/values/capabilities.ts";
import type { FilterSettings } from "./filter.ts";
import { filterSteps } from "./filter.ts";

const SYS_ADMIN = capability("cap_sys_admin");

type CapabilitySettings = Pick<MachineSettings, "capabilities" | "capabilitySets" | "ambientCapabilities" | "network">;

export interface PrivilegeRequest {
  readonly settings: CapabilitySettings & FilterSettings & Pick<MachineSettings, "noNewPrivileges" | "start">;
  readonly user: NumericUser;
  readonly hasUserNamespace: boolean;
  readonly maySetGroups: boolean;
  readonly filtersSystemCalls: boolean;
  readonly sharesTerminal: boolean;
}

export function retainedCapabilities(settings: CapabilitySettings, hasUserNamespace = false): bigint {
  const { capabilities, capabilitySets, network } = settings;
  const { added = 0n, dropped = 0n } = capabilities ?? {};
  if (capabilitySets) return (capabilitySets.bounding | added) & ~dropped;
  const usual = DEFAULT_CAPABILITIES | (network?.isPrivate ? capability("cap_net_admin") : 0n);
  // In the host's network it would do nothing, and programs that find it would count on it.
  const useless = hasUserNamespace && !network?.isPrivate ? capability("cap_net_bind_service") : 0n;
  return ((usual & ~useless) | added) & ~dropped;
}

function kernelCapabilities(): bigint {
  const last = readTextIfPresent("/proc/sys/kernel/cap_last_cap");
  return last === undefined ? ALL_CAPABILITIES : (2n << BigInt(last.trim())) - 1n;
}

/** A bundle's sets, with what the command line adds and drops. */
function changedSets(sets: CapabilitySets, settings: CapabilitySettings, uid: number): CapabilitySets {
  const { added = 0n, dropped = 0n } = settings.capabilities ?? {};
  const { ambientCapabilities: ambient = 0n } = settings;
  const changed = (set: bigint, gained: bigint): bigint => (set | gained) & ~dropped;
  const held = uid === 0 ? added | ambient : ambient;
  return {
    bounding: changed(sets.bounding, added),
    effective: changed(sets.effective, held),
    permitted: changed(sets.permitted, held),
    inheritable: changed(sets.inheritable, ambient),
    ambient: changed(sets.ambient, ambient),
  };
}

function wantedSets(settings: CapabilitySettings, uid: number, hasUserNamespace: boolean): CapabilitySets {
  const { capabilitySets, ambientCapabilities: ambient = 0n } = settings;
  if (capabilitySets) return changedSets(capabilitySets, settings, uid);
  const bounding = retainedCapabilities(settings, hasUserNamespace);
  const held = uid === 0 ? bounding : ambient;
  return { bounding, effective: held, permitted: held, inheritable: held, ambient };
}

/** Only what was asked for by name is worth a warning when we lack it. */
function limitedTo(available: bigint, sets: CapabilitySets, added: bigint): CapabilitySets {
  const missing = ((added === ALL_CAPABILITIES ? 0n : added) | sets.ambient) & sets.bounding & ~available;
  if (missing) log.warning(`Skipping ${describeCapabilities(missing)}, which Vessel itself does not have`);
  const permitted = sets.permitted & available;
  const inheritable = sets.inheritable & sets.bounding & available;
  const ambient = sets.ambient & permitted & inheritable;
  return {
    bounding: sets.bounding & available,
    permitted,
    effective: sets.effective & permitted,
    inheritable,
    ambient,
  };
}

/**
 * The filter goes in as late as it can, since it may forbid the calls that lead there. That takes no-new-privileges
 * or CAP_SYS_ADMIN, and where the latter is only borrowed, exec would drop it if the last step could not.
 */
export function privilegeSteps(request: PrivilegeRequest): Step[] {
  const { settings, user } = request;
  const everything = kernelCapabilities();
  const available = request.hasUserNamespace ? everything : ownCapabilities();
  const wanted = wantedSets(settings, user.uid, request.hasUserNamespace);
  const { bounding, ambient, ...sets } = limitedTo(available, wanted, settings.capabilities?.added ?? 0n);
  const borrowed = settings.noNewPrivileges ? 0n : SYS_ADMIN & ~sets.effective;
  const failure = { severity: settings.start?.mode === "pid2" ? "error" : "ignored" } as const;
  const steps: Step[] = [
    { op: "drop-bounding", capabilities: everything & ~bounding },
    { op: "ids", uid: user.uid, gid: user.gid, groups: request.maySetGroups ? user.groups : undefined },
    { op: "new-keyring", failure: { severity: "ignored" } },
    { op: "capabilities", ...sets, effective: sets.effective | borrowed, permitted: sets.permitted | borrowed },
    { op: "ambient", capabilities: ambient },
  ];
  if (settings.noNewPrivileges) steps.push({ op: "no-new-privileges" });
  if (request.sharesTerminal) steps.push(...terminalGuard());
  if (request.filtersSystemCalls) steps.push(...filterSteps(settings, wanted.bounding));
  return borrowed ? [...steps, { op: "capabilities", ...sets, failure }] : steps;
}
