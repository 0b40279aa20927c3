// Connects a container, whose first process waits in its new network namespace, to the host.
import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { readTextIfPresent } from "../../sys/files.ts";
import type { Environment } from "../../sys/self.ts";
import type { Leader, Machine } from "../machine.ts";
import { parseAddress, stableAddress } from "./names.ts";
import { NetworkNamespace, OWN_NAMESPACE } from "./namespace.ts";
import { forwardPorts } from "./ports.ts";
import { addChild, addExtraVeth, addMainVeth, lendInterface, type Wiring } from "./wiring.ts";

const ADDRESS_VARIABLE = "SYSTEMD_NSPAWN_NETWORK_MAC";

function chosenAddress(environment: Environment): Uint8Array | undefined {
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
function addressSource({ name, environment }: Machine): Wiring["addressFor"] {
  const chosen = chosenAddress(environment);
  const hostId = readTextIfPresent("/etc/machine-id")?.trim() ?? "";
  return (role, index) => {
    if (role === "vethInside" && chosen) return chosen;
    return /^[\da-f]{32}$/.test(hostId) ? stableAddress(Buffer.from(hostId, "hex"), name, role, index) : undefined;
  };
}

function hold(path: string, cleanup: Cleanup): NetworkNamespace {
  const namespace = new NetworkNamespace(path);
  cleanup.defer(() => namespace.close());
  return namespace;
}

/** Returns the indexes of the host's interfaces that lead to the container, for machined. */
export function connectNetwork(machine: Machine, leader: Leader): number[] {
  const { network = { isPrivate: true }, ports } = machine.settings;
  const { interfaces = [], extraVeths = [], macvlans = [], ipvlans = [] } = network;
  const cleanup = machine.untilReboot;
  return attempt("Cannot set up the container's network", { code: "NETWORK_FAILED" }, () => {
    const host = hold(OWN_NAMESPACE, cleanup);
    // Holding it keeps borrowed interfaces alive after the container's last process, until they are back.
    const inside = hold(`/proc/${leader.pid}/ns/net`, cleanup);
    const wiring = { host, inside, addressFor: addressSource(machine), cleanup };

    for (const pair of interfaces) lendInterface(wiring, pair);
    const indexes = network.veth ? [addMainVeth(wiring, machine.name, network).index] : [];
    for (const [index, pair] of extraVeths.entries()) addExtraVeth(wiring, pair, index);
    for (const [index, pair] of macvlans.entries()) addChild(wiring, "macvlan", pair, index);
    for (const [index, pair] of ipvlans.entries()) addChild(wiring, "ipvlan", pair, index);
    if (ports) forwardPorts(ports, inside, machine.loop, cleanup);
    return indexes;
  });
}
