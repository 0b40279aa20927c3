// PulseAudio and PipeWire.

import { listIfPresent, readTextIfPresent } from "../../sys/files.ts";
import { join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { exists } from "../../sys/status.ts";
import { absoluteVariable, userDirectory } from "../../sys/user.ts";
import { OWN_DIRECTORY } from "../fixed-paths.ts";
import { containerRuntimeDirectory, type DesktopService, isSocket } from "./service.ts";

const PULSE_SOCKET = `${OWN_DIRECTORY}/pulse/native`;
const PULSE_CONFIGURATION = `${OWN_DIRECTORY}/pulse/config`;
const DEFAULT_SERVER = /^\s*default-server\s*=\s*(.*?)\s*$/gm;
/** An address may begin with the id of the machine that it is meant for. */
const LOCAL_ADDRESS = /^(?:\{[^}]*\})?(?:unix:)?(\/.*)$/s;
const SYSTEM_PIPEWIRE = "/run/pipewire";
const USUAL_PIPEWIRE = ["pipewire-0", "pipewire-0-manager"];

export const ALSA_THROUGH_PULSE = "pcm.!default { type pulse }\nctl.!default { type pulse }\n";

function configuredServer(environment: Environment): string | undefined {
  const configHome = userDirectory(environment, "config");
  const files = [
    environment.get("PULSE_CLIENTCONFIG"),
    configHome && join(configHome, "pulse/client.conf"),
    "/etc/pulse/client.conf",
  ];
  const texts = files.map((path) => (path && exists(path) ? (readTextIfPresent(path) ?? "") : ""));
  return texts.map((text) => [...text.matchAll(DEFAULT_SERVER)].at(-1)?.[1]).find(Boolean);
}

/** The server's addresses, as PULSE_SERVER would list them. */
export function pulseServer(environment: Environment): string | undefined {
  const named = environment.get("PULSE_SERVER") || configuredServer(environment);
  if (named) return named;
  const runtimeDirectory = absoluteVariable(environment, "XDG_RUNTIME_DIR");
  const directories = [
    absoluteVariable(environment, "PULSE_RUNTIME_PATH"),
    runtimeDirectory && join(runtimeDirectory, "pulse"),
    "/var/run/pulse",
  ];
  const sockets = directories.flatMap((directory) => (directory ? join(directory, "native") : []));
  return sockets.find(isSocket) ?? sockets[0];
}

export function isOnNetwork(server: string): boolean {
  return (
    server.split(" ").some((address) => address !== "" && !LOCAL_ADDRESS.test(address)) &&
    !isSocket(LOCAL_ADDRESS.exec(server)?.[1])
  );
}

export function pulseAudio(server: string | undefined): DesktopService[] {
  const addresses = server === undefined ? [] : [server, ...server.split(" ")];
  const sockets = addresses.flatMap((address) => LOCAL_ADDRESS.exec(address)?.[1] ?? []);
  const socket = sockets.find(isSocket);
  const usual = `${containerRuntimeDirectory()}/pulse/native`;
  if (!socket) return sockets.slice(-1).map((awaited) => ({ socket: awaited, target: PULSE_SOCKET, aliases: [usual] }));
  const variables = { PULSE_SERVER: `unix:${PULSE_SOCKET}`, PULSE_CLIENTCONFIG: PULSE_CONFIGURATION };
  // Old clients name their shared memory after pids, which a container may not share.
  const files = { [PULSE_CONFIGURATION]: "enable-shm=no\n" };
  return [{ socket, target: PULSE_SOCKET, aliases: [usual], variables, files }];
}

function pipeWireSockets(directory: string | undefined): string[] {
  if (directory === undefined) return [];
  const names = exists(directory) ? listIfPresent(directory).map(({ name }) => name) : [];
  const present = names.filter((name) => name.startsWith("pipewire-") && isSocket(join(directory, name)));
  return [...new Set([...USUAL_PIPEWIRE, ...present])];
}

export function pipeWire(environment: Environment): DesktopService[] {
  const directory =
    absoluteVariable(environment, "PIPEWIRE_RUNTIME_DIR") ?? absoluteVariable(environment, "XDG_RUNTIME_DIR");
  const inside = containerRuntimeDirectory();
  const names = pipeWireSockets(directory);
  const services: DesktopService[] = [
    ...names.map((name) => ({ socket: join(directory ?? "", name), target: join(inside, name) })),
    ...pipeWireSockets(SYSTEM_PIPEWIRE).map((name) => ({
      socket: join(SYSTEM_PIPEWIRE, name),
      target: join(SYSTEM_PIPEWIRE, name),
    })),
  ];
  const remote = environment.get("PIPEWIRE_REMOTE");
  const socket =
    remote && !names.includes(remote) ? join(remote.startsWith("/") ? "/" : (directory ?? "/"), remote) : undefined;
  if (socket)
    services.push({ socket, target: join(inside, "pv-pipewire"), variables: { PIPEWIRE_REMOTE: "pv-pipewire" } });
  return services;
}
