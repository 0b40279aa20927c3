import type { OptionTable } from "../../../cli/options.ts";
import { parseInterfaceName, parseInterfacePair, parsePort, parseZone } from "../values/network.ts";
import { parseBoolean } from "../values/simple.ts";
import { parseProperty, parseSlice } from "../values/unit-properties.ts";

import { PATH } from "./kinds.ts";

const INTERFACES = { value: "HOST[:INSIDE]", repeat: true, parse: parseInterfacePair } as const;

export const UNIT_OPTIONS = {
  slice: {
    section: "Service manager",
    flag: "--slice",
    aliases: ["-S"],
    value: "SLICE",
    parse: parseSlice,
    help: "Put the container's scope in this slice",
  },
  property: {
    flag: "--property",
    value: "NAME=VALUE",
    parse: parseProperty,
    repeat: true,
    help: "Set a property of the scope, such as MemoryMax=2G",
  },
  register: {
    flag: "--register",
    value: "BOOL",
    parse: (text: string): boolean | undefined => (text === "auto" ? undefined : parseBoolean(text)),
    help: "Choose whether to register with systemd-machined. The default, auto, registers if it is available",
  },
  system: {
    flag: "--system",
    opposite: "--user",
    help: "Use the system's service manager (the default for root) or the user's. --user also implies private users and a private network",
  },
  keepUnit: { flag: "--keep-unit", help: "Run in the unit that started Vessel instead of creating a scope" },
} as const satisfies OptionTable;

export const NETWORK_OPTIONS = {
  privateNetwork: {
    section: "Network",
    flag: "--private-network",
    help: "Disconnect the container from the network, leaving only a loopback interface",
  },
  networkInterface: {
    flag: "--network-interface",
    ...INTERFACES,
    help: "Move a network interface of the host into the container until it stops",
  },
  networkMacvlan: {
    flag: "--network-macvlan",
    ...INTERFACES,
    help: "Add a macvlan interface on top of an interface of the host",
  },
  networkIpvlan: {
    flag: "--network-ipvlan",
    ...INTERFACES,
    help: "Add an ipvlan interface on top of an interface of the host",
  },
  networkVeth: {
    flag: "--network-veth",
    aliases: ["-n"],
    help: "Connect the container to the host with a virtual Ethernet pair. Without root, use pasta or slirp4netns instead",
  },
  networkVethExtra: {
    flag: "--network-veth-extra",
    ...INTERFACES,
    help: "Add another virtual Ethernet pair with these names",
  },
  networkBridge: {
    flag: "--network-bridge",
    value: "BRIDGE",
    parse: parseInterfaceName,
    help: "Create a virtual Ethernet pair, and add the host's end to this bridge",
  },
  networkZone: {
    flag: "--network-zone",
    value: "ZONE",
    parse: parseZone,
    help: "Create a virtual Ethernet pair, and add the host's end to the bridge vz-ZONE, which is created and removed automatically",
  },
  networkNamespacePath: { flag: "--network-namespace-path", ...PATH, help: "Run in this existing network namespace" },
  port: {
    flag: "--port",
    aliases: ["-p"],
    value: "[PROTOCOL:]HOST[:INSIDE]",
    parse: parsePort,
    repeat: true,
    help: "Forward a TCP or UDP port of the host to the container",
  },
} as const satisfies OptionTable;
