// Forwards ports of the host to whichever address the container has at the moment.

import { attempt, VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import type { PortForward } from "../../plan/host-actions.ts";
import { integers } from "../../sys/bytes.ts";
import { POLLIN } from "../../sys/descriptors.ts";
import { isSystemError } from "../../sys/errno.ts";
import type { EventLoop } from "../../sys/event-loop.ts";
import { ADDRESS_CHANGES, type Address, AF_INET, bestAddresses } from "./addresses.ts";
import type { NetworkNamespace } from "./namespace.ts";
import { NETLINK_NETFILTER, NETLINK_ROUTE, type NetlinkMessage, NetlinkSocket } from "./netlink.ts";
import * as nft from "./nftables.ts";

const IP_PROTOCOL = { tcp: 6, udp: 17 } as const;
const RTN_LOCAL = 2;
const DESTINATION_PORT_OFFSET = 2;
/** Where the header has its destination, and how a loopback address starts. */
const IPV4_LOOPBACK = { offset: 16, prefix: Buffer.of(127) };
const IPV6_LOOPBACK = { offset: 24, prefix: Buffer.from("1".padStart(32, "0"), "hex") };
const FAILED = {
  code: "PORT_FORWARDING_FAILED",
  remedy: "Forwarding needs a kernel with nftables and its NAT modules",
} as const;

/** With a table for each port, the kernel itself refuses a second container that asks for the same one. */
function tableFor({ protocol, host }: PortForward): string {
  return `vessel-${protocol}-${host}`;
}

function portBytes(port: number): Uint8Array {
  return Uint8Array.of(port >> 8, port & 0xff);
}

function rulesFor(port: PortForward, { family, bytes }: Address): NetlinkMessage[] {
  const loopback = family === AF_INET ? IPV4_LOOPBACK : IPV6_LOOPBACK;
  const expressions = [
    ...[nft.loadMeta("family"), nft.compare("==", Uint8Array.of(family))],
    ...[nft.loadMeta("protocol"), nft.compare("==", Uint8Array.of(IP_PROTOCOL[port.protocol]))],
    ...[nft.loadHeader("transport", DESTINATION_PORT_OFFSET, 2), nft.compare("==", portBytes(port.host))],
    // The kernel routes no packet from a loopback address to another interface.
    ...[nft.loadHeader("network", loopback.offset, loopback.prefix.length), nft.compare("!=", loopback.prefix)],
    ...[nft.loadDestinationType(), nft.compare("==", integers(RTN_LOCAL))],
    ...nft.redirect(family, bytes, portBytes(port.inside)),
  ];
  return [nft.newRule(tableFor(port), "prerouting", expressions), nft.newRule(tableFor(port), "output", expressions)];
}

function createTable(firewall: NetlinkSocket, table: string): void {
  const chains = [nft.newNatChain(table, "prerouting"), nft.newNatChain(table, "output")];
  try {
    nft.commit(firewall, [nft.newTable(table, true), ...chains]);
  } catch (error) {
    // Linux 5.11 has no owned tables.
    if (!isSystemError(error, "EINVAL", "EOPNOTSUPP")) throw error;
    nft.commit(firewall, [nft.newTable(table, false), ...chains]);
  }
}

function reservePort(firewall: NetlinkSocket, port: PortForward): void {
  const action = `Cannot forward ${port.protocol.toUpperCase()} port ${port.host}`;
  attempt(action, FAILED, () => {
    try {
      createTable(firewall, tableFor(port));
    } catch (cause) {
      if (!isSystemError(cause, "EEXIST", "EPERM")) throw cause;
      const remedy = `Choose another port. The nftables table "inet ${tableFor(port)}" is using this one`;
      throw new VesselError(`${action}: it is forwarded to another container`, { code: "PORT_TAKEN", remedy, cause });
    }
  });
}

/** Calls `onChange` now if the container has an address, and whenever its best ones change. */
function followAddresses(
  inside: NetworkNamespace,
  loop: EventLoop,
  cleanup: Cleanup,
  onChange: (now: Address[]) => void,
) {
  const changes = inside.openSocket(NETLINK_ROUTE, ADDRESS_CHANGES);
  cleanup.defer(() => {
    loop.unwatch(changes.fd);
    changes.close();
  });
  let known = "";
  const update = (): void => {
    const addresses = bestAddresses(inside);
    const summary = addresses.map(({ bytes }) => bytes.toString("hex")).join();
    if (summary !== known) onChange(addresses);
    known = summary;
  };
  update();
  loop.watch(changes.fd, POLLIN, () => {
    changes.discardNotifications();
    try {
      update();
    } catch (error) {
      // A running container is worth more than its forwarding.
      if (!isSystemError(error)) throw error;
      log.warning(`Cannot forward ports to the container's new address: ${error.message}`);
    }
  });
}

export function forwardPorts(
  ports: readonly PortForward[],
  inside: NetworkNamespace,
  loop: EventLoop,
  cleanup: Cleanup,
): void {
  attempt("Cannot forward ports", FAILED, () => {
    const firewall = new NetlinkSocket(NETLINK_NETFILTER);
    cleanup.defer(() => firewall.close());
    for (const port of ports) {
      reservePort(firewall, port);
      cleanup.defer(() => nft.commit(firewall, [nft.deleteTable(tableFor(port))]));
    }
    followAddresses(inside, loop, cleanup, (addresses) => {
      for (const port of ports) {
        const rules = addresses.flatMap((address) => rulesFor(port, address));
        nft.commit(firewall, [nft.deleteRules(tableFor(port)), ...rules]);
      }
    });
  });
}
