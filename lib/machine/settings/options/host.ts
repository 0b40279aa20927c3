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
    help: "Whether to register with systemd-machined. The default, auto, does so if it is there",
  },
  system: {
    flag: "--system",
    opposite: "--user",
    help: "Use the system's service manager, as root does by default, or the user's. --user also implies private users and a private network",
  },
  keepUnit: { flag: "--keep-unit", help: "Stay in the unit that started Vessel instead of making a scope" },
} as const satisfies OptionTable;

export const NETWORK_OPTIONS = {
  privateNetwork: {
    section: "Network",
    flag: "--private-network",
    help: "Give the container a network of its own, with only a loopback",
  },
  networkInterface: {
    flag: "--network-interface",
    ...INTERFACES,
    help: "Move an interface into the container while it runs",
  },
  networkMacvlan: {
    flag: "--network-macvlan",
    ...INTERFACES,
    help: "Add a macvlan interface on top of one of the host's",
  },
  networkIpvlan: {
    flag: "--network-ipvlan",
    ...INTERFACES,
    help: "Add an ipvlan interface on top of one of the host's",
  },
  networkVeth: {
    flag: "--network-veth",
    aliases: ["-n"],
    help: "Link host and container by a virtual Ethernet pair, or without root through pasta or slirp4netns",
  },
  networkVethExtra: {
    flag: "--network-veth-extra",
    ...INTERFACES,
    help: "Add a further pair with these names",
  },
  networkBridge: {
    flag: "--network-bridge",
    value: "BRIDGE",
    parse: parseInterfaceName,
    help: "Add the host's end of the pair to this bridge",
  },
  networkZone: {
    flag: "--network-zone",
    value: "ZONE",
    parse: parseZone,
    help: "Add it to the bridge vz-ZONE, which exists while it has members",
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
