// The addresses and name servers of an ordinary user's network, and the files that tell the machine of them.

import { inContainer } from "../../../plan/places.ts";
import type { Step } from "../../../plan/steps.ts";
import { orUndefined } from "../../../sys/errno.ts";
import { readTextIfPresent } from "../../../sys/files.ts";

export const INTERFACE = "host0";
/** slirp4netns has these built in, and pasta is told to use the same. */
export const ADDRESSES = { machine: "10.0.2.100", prefix: 24, gateway: "10.0.2.2", resolver: "10.0.2.3" } as const;

/** It sorts just before systemd's own files for that interface, which would ask for another address by DHCP. */
const NETWORKD_FILE = "/run/systemd/network/80-container-host0-static.network";
const NAME_SERVER = /^nameserver[ \t]+(\S+)/;
/** The host's loopback, and what the machine's own subnet hides. */
const NEEDS_RELAY = /^(127\.|0\.0\.0\.0$|10\.0\.2\.)/;
/** The IPv6 loopback, and addresses on an interface that only the host has. */
const OUT_OF_REACH = /^::1?$|%/;

export interface Resolver {
  readonly servers: readonly string[];
  /** The other lines of resolv.conf, such as the search list. */
  readonly settings: readonly string[];
}

/** The host's, as the machine can reach it. Both programs relay one address to the host's first IPv4 server. */
export function machineResolver(): Resolver {
  const lines = (orUndefined(() => readTextIfPresent("/etc/resolv.conf")) ?? "").split("\n");
  const listed = lines.flatMap((line) => NAME_SERVER.exec(line)?.[1] ?? []);
  const relayed = listed.find((server) => !server.includes(":"));
  const servers = listed.flatMap((server) => {
    if (NEEDS_RELAY.test(server)) return server === relayed ? [ADDRESSES.resolver] : [];
    return OUT_OF_REACH.test(server) ? [] : [server];
  });
  return {
    servers: listed.length > 0 ? servers : [ADDRESSES.resolver],
    settings: lines.filter((line) => /^(search|domain|options|sortlist)[ \t]/.test(line)),
  };
}

export function formatResolvConf({ servers, settings }: Resolver): string {
  return [...servers.map((server) => `nameserver ${server}`), ...settings, ""].join("\n");
}

/** Has systemd-networkd keep the address that ports are forwarded to, and give systemd-resolved its servers. */
export function networkdStep({ servers, settings }: Resolver): Step {
  const domains = settings.flatMap((line) => /^(?:search|domain)\s+(.*)/.exec(line)?.[1] ?? []).slice(-1);
  const lines = [
    ...["[Match]", `Name=${INTERFACE}`, "", "[Network]", "KeepConfiguration=yes", "IPv6AcceptRA=no"],
    ...servers.map((server) => `DNS=${server}`),
    ...domains.filter((list) => list !== ".").map((list) => `Domains=${list}`),
  ];
  const content = `${lines.join("\n")}\n`;
  return { op: "file", target: inContainer(NETWORKD_FILE), content, failure: { severity: "warning" } };
}
