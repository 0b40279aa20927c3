// From options, whether typed or read from a .nspawn file, to the settings that they choose.

import type { Assignment } from "../../../cli/values.ts";
import type { Environment } from "../../../sys/self.ts";
import type { MachineSettings, Network, Start } from "../settings.ts";
import { combineAddressFamilies } from "../values/address-families.ts";
import type { SpawnFlags } from "./table.ts";

function unlessEmpty<Item>(items: readonly Item[]): readonly Item[] | undefined {
  return items.length > 0 ? items : undefined;
}

function union(sets: readonly bigint[]): bigint {
  return sets.reduce((all, set) => all | set, 0n);
}

function chosenStart({ boot, asPid2 }: SpawnFlags, words: readonly string[]): Start | undefined {
  if (boot === undefined && asPid2 === undefined && words.length === 0) return undefined;
  return { mode: boot ? "boot" : asPid2 ? "pid2" : "pid1", words };
}

function assignment(item: string, environment: Environment): Assignment {
  const equals = item.indexOf("=");
  if (equals < 0) return { name: item, value: environment.get(item) ?? "" };
  return { name: item.slice(0, equals), value: item.slice(equals + 1) };
}

function chosenNetwork(options: SpawnFlags): Network | undefined {
  const { networkBridge: bridge, networkZone: zone, networkNamespacePath: namespacePath } = options;
  const lists = {
    extraVeths: options.networkVethExtra,
    interfaces: options.networkInterface,
    macvlans: options.networkMacvlan,
    ipvlans: options.networkIpvlan,
  };
  const veth = bridge !== undefined || zone !== undefined || options.networkVeth === true;
  const isImplied = veth || namespacePath !== undefined || Object.values(lists).some((list) => list.length > 0);
  if (!isImplied && options.privateNetwork === undefined && options.networkVeth === undefined) return undefined;
  return { isPrivate: isImplied || options.privateNetwork === true, namespacePath, veth, bridge, zone, ...lists };
}

function chosenSystemCalls(lists: readonly string[]): MachineSettings["systemCalls"] {
  if (lists.length === 0) return undefined;
  const names = (isDenial: boolean): string[] =>
    lists.filter((list) => list.startsWith("~") === isDenial).flatMap((list) => list.match(/[^\s~]+/g) ?? []);
  return { allowed: names(false), denied: names(true) };
}

function chosenPrivileges(options: SpawnFlags): MachineSettings {
  const { capability, dropCapability, ambientCapability, privateUsers: mode } = options;
  const ownership = options.privateUsersOwnership ?? (options.privateUsersChown === undefined ? undefined : "chown");
  const changesCapabilities = capability.length + dropCapability.length > 0;
  return {
    user: options.user,
    users: mode || ownership ? { mode, ownership } : undefined,
    bindUsers: unlessEmpty([...new Set(options.bindUser)]),
    bindUserShell: options.bindUserShell,
    delegatedIdRanges: options.privateUsersDelegate,
    addressFamilies: combineAddressFamilies(options.restrictAddressFamilies),
    capabilities: changesCapabilities ? { added: union(capability), dropped: union(dropCapability) } : undefined,
    ambientCapabilities: ambientCapability.length > 0 ? union(ambientCapability) : undefined,
    noNewPrivileges: options.noNewPrivileges,
    systemCalls: chosenSystemCalls(options.systemCallFilter),
  };
}

function chosenFiles(options: SpawnFlags): MachineSettings {
  const { ephemeral, readOnly, volatile, pivotRoot, resolvConf, timezone, linkJournal } = options;
  const { bind, bindRo, tmpfs, overlay, overlayRo, inaccessible } = options;
  const mounts = unlessEmpty([...tmpfs, ...overlay, ...overlayRo, ...bind, ...bindRo, ...inaccessible]);
  return { ephemeral, readOnly, volatile, pivotRoot, resolvConf, timezone, linkJournal, mounts };
}

export function chosenSettings(
  options: SpawnFlags,
  words: readonly string[],
  environment: Environment,
): MachineSettings {
  const { killSignal, notifyReady, suppressSync, uuid, oomScoreAdjust, personality, console } = options;
  return {
    ...{ killSignal, notifyReady, suppressSync, uuid, oomScoreAdjust, personality, console },
    ...chosenPrivileges(options),
    ...chosenFiles(options),
    start: chosenStart(options, words),
    environment: unlessEmpty(options.setenv.map((item) => assignment(item, environment))),
    workingDirectory: options.chdir,
    hostname: options.hostname || undefined,
    limits: new Map(options.rlimit.map(({ resource, limit }) => [resource, limit])),
    cpus: unlessEmpty(options.cpuAffinity.flat()),
    network: chosenNetwork(options),
    ports: unlessEmpty(options.port),
  };
}
