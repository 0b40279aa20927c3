// The values of the network options, which the command line and .nspawn files spell alike.

import { UsageError } from "../../../cli/errors.ts";
import { InvalidValue } from "../../../cli/options.ts";
import type { PortForward } from "../../../plan/host-actions.ts";
import type { InterfacePair, Network } from "../settings.ts";

export const LONGEST_INTERFACE_NAME = 15;
export const ZONE_PREFIX = "vz-";
/** Each port has chains of its own, and the kernel allows about a thousand on one hook. */
export const MOST_PORTS = 512;
const HIGHEST_PORT = 65535;
const RESERVED_NAMES = [".", "..", "all", "default"];

export function parseInterfaceName(text: string): string {
  if (text.length === 0 || text.length > LONGEST_INTERFACE_NAME) {
    throw new InvalidValue(`an interface name has 1 to ${LONGEST_INTERFACE_NAME} characters`);
  }
  if (/[^!-~]|[:/%]/.test(text)) throw new InvalidValue('an interface name is ASCII without spaces, ":", "/" or "%"');
  if (/^\d+$/.test(text)) throw new InvalidValue("an interface name cannot be a number");
  if (RESERVED_NAMES.includes(text)) throw new InvalidValue("the kernel reserves that interface name");
  return text;
}

export function parseInterfacePair(text: string): InterfacePair {
  const [host = "", inside, ...rest] = text.split(":");
  if (rest.length > 0) throw new InvalidValue("it must have the form HOST[:INSIDE]");
  return { host: parseInterfaceName(host), inside: inside === undefined ? undefined : parseInterfaceName(inside) };
}

export function parseZone(text: string): string {
  const longest = LONGEST_INTERFACE_NAME - ZONE_PREFIX.length;
  if (text.length === 0 || text.length > longest) throw new InvalidValue(`a zone name has 1 to ${longest} characters`);
  parseInterfaceName(ZONE_PREFIX + text);
  return text;
}

export function parsePort(text: string): PortForward {
  const match = /^(?:(tcp|udp):)?(\d+)(?::(\d+))?$/.exec(text);
  if (!match) throw new InvalidValue("it must have the form [tcp:|udp:]HOST[:INSIDE]");
  const host = Number(match[2]);
  const inside = Number(match[3] ?? match[2]);
  if (Math.min(host, inside) < 1 || Math.max(host, inside) > HIGHEST_PORT) {
    throw new InvalidValue(`a port is a number from 1 to ${HIGHEST_PORT}`);
  }
  return { protocol: match[1] === "udp" ? "udp" : "tcp", host, inside };
}

export function hasLinks({ veth, extraVeths, interfaces, macvlans, ipvlans }: Network): boolean {
  return veth === true || [extraVeths, interfaces, macvlans, ipvlans].some((list) => list?.length);
}

function checkPorts(ports: readonly PortForward[]): void {
  if (ports.length > MOST_PORTS)
    throw new UsageError(`Cannot forward ${ports.length} ports: the limit is ${MOST_PORTS}`);
  const seen = new Set<string>();
  for (const { protocol, host } of ports) {
    const name = `${protocol.toUpperCase()} port ${host}`;
    if (seen.has(name)) throw new UsageError(`Cannot forward ${name} twice`);
    seen.add(name);
  }
}

/** Refuses options that contradict each other. */
export function checkNetwork(network: Network, ports: readonly PortForward[]): void {
  if (network.bridge !== undefined && network.zone !== undefined) {
    throw new UsageError("Cannot combine --network-bridge with --network-zone");
  }
  if (network.namespacePath !== undefined && hasLinks(network)) {
    throw new UsageError("Cannot combine --network-namespace-path with options that add interfaces");
  }
  if (ports.length > 0 && !network.isPrivate) {
    throw new UsageError("Cannot use --port: the container shares the host's network", "Add --network-veth");
  }
  checkPorts(ports);
}
