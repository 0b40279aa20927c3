// Describes the interfaces and forwarded ports that connect a container to the host.

import { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import type { NetworkAction, NewInterface, PortForward } from "../../plan/host-actions.ts";
import { readTextIfPresent } from "../../sys/files.ts";
import type { Environment } from "../../sys/self.ts";
import type { Network } from "../settings/settings.ts";
import type { AddressRole } from "./names.ts";
import { formatAddress, parseAddress, shortenName, stableAddress } from "./names.ts";

const ADDRESS_VARIABLE = "SYSTEMD_NSPAWN_NETWORK_MAC";
const CHILD_PREFIX = { macvlan: "mv-", ipvlan: "iv-" } as const;

type AddressSource = (role: AddressRole, index: number) => string | undefined;

function chosenAddress(environment: Environment): Buffer | undefined {
  const text = environment.get(ADDRESS_VARIABLE);
  if (!text) return undefined;
  const address = parseAddress(text);
  if (address) return address;
  throw new VesselError(`Cannot use ${quote(text)} for ${ADDRESS_VARIABLE}: it is not a MAC address`, {
    code: "NETWORK_FAILED",
    remedy: "Write it as 02:00:00:12:34:56",
  });
}

/** Hosts without a machine ID would all derive the same addresses, so there the kernel picks them. */
export function addressSource(machineName: string, environment: Environment): AddressSource {
  const chosen = chosenAddress(environment);
  const hostId = readTextIfPresent("/etc/machine-id")?.trim() ?? "";
  return (role, index) => {
    if (role === "vethInside" && chosen) return formatAddress(chosen);
    if (!/^[\da-f]{32}$/.test(hostId)) return undefined;
    return formatAddress(stableAddress(Buffer.from(hostId, "hex"), machineName, role, index));
  };
}

function named(fullName: string, address: string | undefined): NewInterface {
  const name = shortenName(fullName);
  return { name, fullName: name === fullName ? undefined : fullName, address };
}

function mainVeth({ bridge, zone }: Network, machineName: string, addressFor: AddressSource): NetworkAction {
  const prefix = (bridge ?? zone) === undefined ? "ve-" : "vb-";
  const host = named(prefix + machineName, addressFor("vethHost", 0));
  return { op: "veth", host, inside: named("host0", addressFor("vethInside", 0)), isMain: true, bridge, zone };
}

export function planNetwork(
  network: Network,
  ports: readonly PortForward[],
  machineName: string,
  environment: Environment,
): NetworkAction[] {
  const { interfaces = [], extraVeths = [], macvlans = [], ipvlans = [] } = network;
  const addressFor = addressSource(machineName, environment);
  const actions: NetworkAction[] = interfaces.map(({ host, inside = host }) => ({
    op: "move-interface",
    host,
    inside,
  }));
  if (network.veth) actions.push(mainVeth(network, machineName, addressFor));
  for (const [index, { host, inside = host }] of extraVeths.entries()) {
    const [outer, inner] = [addressFor("extraHost", index), addressFor("extraInside", index)];
    actions.push({ op: "veth", host: named(host, outer), inside: named(inside, inner) });
  }
  for (const [index, { host, inside = CHILD_PREFIX.macvlan + host }] of macvlans.entries())
    actions.push({ op: "macvlan", parent: host, inside: named(inside, addressFor("macvlan", index)) });
  for (const { host, inside = CHILD_PREFIX.ipvlan + host } of ipvlans)
    actions.push({ op: "ipvlan", parent: host, inside: named(inside, undefined) });
  return ports.length > 0 ? [...actions, { op: "forward-ports", ports }] : actions;
}
