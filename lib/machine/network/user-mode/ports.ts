// The ports that an ordinary user's network forwards.

import { attempt, VesselError } from "../../../cli/errors.ts";
import type { PortForward, UserNetworkAction } from "../../../plan/host-actions.ts";
import { decode } from "../../../sys/bytes.ts";
import { closing, descriptorPath, O_PATH, open, readToEnd, writeAll } from "../../../sys/descriptors.ts";
import { isSystemError } from "../../../sys/errno.ts";
import { MEBIBYTE, readTextIfPresent } from "../../../sys/files.ts";
import { connectSocket, SOCK_DGRAM, SOCK_STREAM, tryPort } from "../../../sys/sockets.ts";
import { ADDRESSES } from "./addresses.ts";
import { API_SOCKET } from "./plan.ts";

const FIRST_OPEN_PORT = "net.ipv4.ip_unprivileged_port_start";

const actionFor = ({ protocol, host }: PortForward): string => `Cannot forward ${protocol.toUpperCase()} port ${host}`;

function privilegedPort(port: PortForward): VesselError {
  const first = readTextIfPresent(`/proc/sys/${FIRST_OPEN_PORT.replaceAll(".", "/")}`)?.trim() ?? "1024";
  return new VesselError(`${actionFor(port)} without root: ports below ${first} are privileged`, {
    code: "NEEDS_ROOT",
    remedy: `Choose a higher port of the host, or have an administrator lower the sysctl ${FIRST_OPEN_PORT}`,
  });
}

function requireFree(port: PortForward, version: 4 | 6): void {
  try {
    tryPort(version, port.protocol === "tcp" ? SOCK_STREAM : SOCK_DGRAM, port.host);
  } catch (error) {
    if (isSystemError(error, "EACCES")) throw privilegedPort(port);
    if (isSystemError(error, "EADDRINUSE"))
      throw new VesselError(`${actionFor(port)}: it is in use on the host`, {
        code: "PORT_TAKEN",
        remedy: `Choose another port, or find the program that uses it with "ss -${port.protocol[0]}lnp"`,
      });
    // The host may have no IPv6.
    if (version === 4) throw error;
  }
}

/** Neither program says why it cannot have a port, and pasta may go on without it. */
export function requireFreePorts({ program, ports }: UserNetworkAction): void {
  const versions = program === "pasta" ? ([4, 6] as const) : ([4] as const);
  for (const port of ports) for (const version of versions) requireFree(port, version);
}

/** slirp4netns takes one request on each connection to the socket in its working directory. */
export function askSlirpToForward(port: PortForward, directory: string): void {
  const { protocol: proto, host, inside } = port;
  const request = {
    execute: "add_hostfwd",
    arguments: { proto, host_addr: "0.0.0.0", host_port: host, guest_addr: ADDRESSES.machine, guest_port: inside },
  };
  const ask = (socket: number): string => {
    writeAll(socket, JSON.stringify(request));
    return decode(readToEnd(socket, MEBIBYTE));
  };
  // The directory's own path may be too long for a socket's address.
  const answer = attempt(actionFor(port), { code: "NETWORK_FAILED" }, () =>
    closing(open(directory, O_PATH), (fd) => closing(connectSocket(`${descriptorPath(fd)}/${API_SOCKET}`), ask)),
  );
  if (!answer.includes('"return"'))
    throw new VesselError(`${actionFor(port)}: slirp4netns answered ${answer.trim()}`, { code: "NETWORK_FAILED" });
}
