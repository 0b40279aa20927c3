// Describes an ordinary user's network. A program reads the machine's packets from a tap device, and makes the
// connections that they ask for as any other program of that user would.

import { UsageError, VesselError } from "../../../cli/errors.ts";
import { log } from "../../../cli/log.ts";
import { quote } from "../../../cli/quote.ts";
import { commandPaths, DEFAULT_PATH } from "../../../plan/command.ts";
import type { PortForward, UserNetworkAction } from "../../../plan/host-actions.ts";
import { close, O_RDWR, open } from "../../../sys/descriptors.ts";
import { isSystemError } from "../../../sys/errno.ts";
import { absolutePath, readTextIfPresent, realPath } from "../../../sys/files.ts";
import type { Environment } from "../../../sys/self.ts";
import { canAccess } from "../../../sys/status.ts";
import { addressSource } from "../plan.ts";
import { ADDRESSES, INTERFACE, machineResolver } from "./addresses.ts";

export const TUN_DEVICE = "/dev/net/tun";
/** In the program's working directory. The first has content once the network is up. */
export const READY_FILE = "ready";
export const API_SOCKET = "api";
/** slirp4netns takes the first as this descriptor. */
export const READY_DESCRIPTOR = 3;

export const ACTION = "Cannot give the container a network without root";
const PROGRAM_VARIABLE = "VESSEL_NETWORK";
const PROGRAMS = ["pasta", "slirp4netns"] as const;
/** pasta would take that of the host's interface, which a VPN or a modem does not have. */
const GATEWAY_MAC = "52:55:0a:00:02:02";
const LARGEST_MTU = 65520;

const hasIpv4Route = (): boolean => /^\S+\t0{8}\t/m.test(readTextIfPresent("/proc/net/route") ?? "");
const hasIpv6Route = (): boolean => /^0{32} 00 (?!.* lo$)/m.test(readTextIfPresent("/proc/net/ipv6_route") ?? "");

function wantedPrograms(environment: Environment): readonly UserNetworkAction["program"][] {
  const chosen = environment.get(PROGRAM_VARIABLE);
  const wanted = PROGRAMS.filter((program) => !chosen || program === chosen);
  if (wanted.length > 0) return wanted;
  throw new UsageError(`Cannot use ${quote(chosen ?? "")} for ${PROGRAM_VARIABLE}`, "Set it to pasta or slirp4netns");
}

export function findNetworkProgram(environment: Environment): Pick<UserNetworkAction, "program" | "path"> {
  const wanted = wantedPrograms(environment);
  for (const program of wanted) {
    const path = commandPaths(program, environment.get("PATH") ?? DEFAULT_PATH).find((each) =>
      canAccess(each, "execute"),
    );
    if (path !== undefined) return { program, path: absolutePath(path) };
  }
  const cause = wanted.length > 1 ? "neither pasta nor slirp4netns is installed" : `${wanted[0]} is not installed`;
  throw new VesselError(`${ACTION}: ${cause}`, {
    code: "NETWORK_FAILED",
    remedy: 'Install the package "passt", which has pasta, or the package "slirp4netns"',
  });
}

export function requireTunDevice(): void {
  try {
    close(open(TUN_DEVICE, O_RDWR));
  } catch (cause) {
    if (!isSystemError(cause, "EACCES", "EPERM", "ENOENT", "ENODEV", "ENXIO")) throw cause;
    const remedy = isSystemError(cause, "EACCES")
      ? `An administrator can give it its usual mode with "chmod 666 ${TUN_DEVICE}"`
      : 'An administrator can load its driver with "modprobe tun". A container must be given the device';
    throw new VesselError(`${ACTION}: ${TUN_DEVICE}: ${cause.message}`, { code: "NETWORK_FAILED", remedy, cause });
  }
}

function pastaOptions(ports: readonly PortForward[], mac: string | undefined): string[] {
  const forwarded = (wanted: PortForward["protocol"]): string =>
    ports.flatMap(({ protocol, host, inside }) => (protocol === wanted ? [`${host}:${inside}`] : [])).join() || "none";
  return [
    ...["--foreground", "--quiet", "--stderr", "--runas=0", `--pid=${READY_FILE}`],
    ...[
      "--config-net",
      `--ns-ifname=${INTERFACE}`,
      `--mac-addr=${GATEWAY_MAC}`,
      ...(mac ? [`--ns-mac-addr=${mac}`] : []),
    ],
    ...[`--address=${ADDRESSES.machine}`, `--netmask=${ADDRESSES.prefix}`, `--gateway=${ADDRESSES.gateway}`],
    // With this option, pasta of 2023 garbles the answers of a server that is asked directly.
    ...(machineResolver().servers.includes(ADDRESSES.resolver) ? [`--dns-forward=${ADDRESSES.resolver}`] : []),
    // Each of these would otherwise lead to the host's loopback.
    ...["--no-map-gw", "--tcp-ns=none", "--udp-ns=none"],
    ...[`--tcp-ports=${forwarded("tcp")}`, `--udp-ports=${forwarded("udp")}`],
    // It refuses to start without a default route to copy, though forwarded ports need none.
    ...(hasIpv6Route() ? [] : ["--ipv4-only", ...(hasIpv4Route() ? [] : ["--interface=lo"])]),
  ];
}

function slirpOptions(ports: readonly PortForward[], mac: string | undefined): string[] {
  // Its sandbox holds only these two directories.
  const canReadResolvers = /^\/(etc|run)\//.test(realPath("/etc/resolv.conf") ?? "/etc/");
  return [
    ...["--configure", `--mtu=${LARGEST_MTU}`, "--disable-host-loopback", `--ready-fd=${READY_DESCRIPTOR}`],
    ...["--enable-seccomp", ...(canReadResolvers ? ["--enable-sandbox"] : [])],
    ...(mac ? [`--macaddress=${mac}`] : []),
    ...(ports.length > 0 ? [`--api-socket=${API_SOCKET}`] : []),
  ];
}

export function planUserNetwork(
  ports: readonly PortForward[],
  machineName: string,
  environment: Environment,
): UserNetworkAction {
  const { program, path } = findNetworkProgram(environment);
  if (machineResolver().servers.length === 0)
    log.warning("The container cannot reach any name server of the host's /etc/resolv.conf. Add one that has IPv4");
  const mac = addressSource(machineName, environment)("vethInside", 0);
  const options = program === "pasta" ? pastaOptions(ports, mac) : slirpOptions(ports, mac);
  return { op: "user-network", program, path, options, ports };
}
