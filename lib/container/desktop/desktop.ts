// Connects a container to the desktop's services.

import { inContainer } from "../../plan/places.ts";
import { listIfPresent } from "../../sys/files.ts";
import { join } from "../../sys/path-names.ts";
import type { Environment } from "../../sys/self.ts";
import { exists } from "../../sys/status.ts";
import { absoluteVariable, userDirectory } from "../../sys/user.ts";
import { bindReadOnly, type Draft, file, link, OWN_DIRECTORY, WARNED } from "../draft.ts";
import { isOnNetwork, pipeWire, pulseAudio, pulseServer } from "./audio.ts";
import { accessibilityBus, sessionBus, systemBus } from "./buses.ts";
import { containerRuntimeDirectory, isSocket, type Service } from "./service.ts";

const OPENXR_SOCKETS = ["monado_comp_ipc", "wivrn/comp_ipc"];
/** They name the host's sockets. Those that have been carried in are set anew. */
const HOST_ADDRESSES = [
  ...["GAMESCOPE_WAYLAND_DISPLAY", "PIPEWIRE_RUNTIME_DIR", "PULSE_CLIENTCONFIG", "PULSE_RUNTIME_PATH", "PULSE_SERVER"],
  "WAYLAND_DISPLAY",
];
const BUS_ADDRESSES = ["AT_SPI_BUS_ADDRESS", "DBUS_SESSION_BUS_ADDRESS", "DBUS_SYSTEM_BUS_ADDRESS"];

function inRuntimeDirectory(environment: Environment, name: string | undefined): string | undefined {
  const directory = name?.startsWith("/") ? "/" : absoluteVariable(environment, "XDG_RUNTIME_DIR");
  return name && directory && join(directory, name);
}

export function wayland(environment: Environment): Service[] {
  const display = environment.get("WAYLAND_DISPLAY") ?? "wayland-0";
  const socket = inRuntimeDirectory(environment, display);
  if (!isSocket(socket)) return [];
  const name = /^wayland-[^/]*$/.test(display) ? display : "wayland-0";
  const variables: Record<string, string> = environment.has("WAYLAND_DISPLAY") ? { WAYLAND_DISPLAY: name } : {};
  return [{ socket, target: join(OWN_DIRECTORY, name), alias: join(containerRuntimeDirectory(), name), variables }];
}

function gamescope(environment: Environment): Service[] {
  const socket = inRuntimeDirectory(environment, environment.get("GAMESCOPE_WAYLAND_DISPLAY"));
  const target = `${OWN_DIRECTORY}/gamescope-socket`;
  return isSocket(socket) ? [{ socket, target, variables: { GAMESCOPE_WAYLAND_DISPLAY: target } }] : [];
}

/** Sockets that their clients know by name alone. */
function wellKnown(environment: Environment, withOpenXr: boolean): Service[] {
  const directory = absoluteVariable(environment, "XDG_RUNTIME_DIR");
  if (directory === undefined) return [];
  const discord = listIfPresent(directory)
    .map(({ name }) => name)
    .filter((name) => name.startsWith("discord-ipc-"));
  const names = [...discord, ...(withOpenXr ? OPENXR_SOCKETS : [])];
  const services = names.map((name) => ({
    socket: join(directory, name),
    target: join(containerRuntimeDirectory(), name),
  }));
  return services.filter(({ socket }) => isSocket(socket));
}

async function findServices(
  environment: Environment,
  pulse: string | undefined,
  hasRuntime: boolean,
  withOpenXr: boolean,
): Promise<Service[]> {
  const session = sessionBus(environment);
  const canAsk = hasRuntime && (session.length > 0 || environment.has("DBUS_SESSION_BUS_ADDRESS"));
  return [
    ...wayland(environment),
    ...gamescope(environment),
    ...pulseAudio(pulse),
    ...pipeWire(environment),
    ...session,
    ...systemBus(environment),
    ...(await accessibilityBus(environment, canAsk)),
    ...wellKnown(environment, withOpenXr),
  ];
}

function connect({ steps, variables }: Draft, service: Service): void {
  steps.push(bindReadOnly(service.socket, service.target, WARNED));
  if (service.alias) steps.push(link(service.alias, service.target));
  for (const [path, content] of Object.entries(service.files ?? {})) steps.push(file(path, content));
  for (const [name, value] of Object.entries(service.variables ?? {})) variables.set(name, value);
}

/** A server on the network knows its clients by a cookie, which a private home would hide. */
function addPulseServer({ environment, variables }: Draft, server: string | undefined): void {
  if (server === undefined || !isOnNetwork(server)) return;
  variables.set("PULSE_SERVER", server);
  const cookie = join(userDirectory(environment, "config") ?? "/", "pulse/cookie");
  if (!variables.has("PULSE_COOKIE") && exists(cookie)) variables.set("PULSE_COOKIE", cookie);
}

/** Without a runtime the sockets stay where they are, and only need to be in sight. */
export async function showSockets({ environment, view }: Draft): Promise<void> {
  for (const { socket } of await findServices(environment, pulseServer(environment), false, true))
    view.share(socket, "visible");
}

export async function showDesktop(draft: Draft): Promise<void> {
  await showSockets(draft);
  addPulseServer(draft, pulseServer(draft.environment));
}

/** Returns whether there is a PulseAudio server. */
export async function connectDesktop(draft: Draft, withOpenXr: boolean): Promise<boolean> {
  const { environment, variables, steps } = draft;
  const pulse = pulseServer(environment);
  steps.push({ op: "directory", target: inContainer(containerRuntimeDirectory()), mode: 0o700 });
  variables.set("XDG_RUNTIME_DIR", containerRuntimeDirectory());
  for (const name of HOST_ADDRESSES) variables.delete(name);
  for (const name of BUS_ADDRESSES) if (variables.get(name)?.startsWith("unix:path=")) variables.delete(name);
  addPulseServer(draft, pulse);
  for (const service of await findServices(environment, pulse, true, withOpenXr)) connect(draft, service);
  return variables.has("PULSE_SERVER");
}
