// Connects a container to the desktop's services.

import { inContainer } from "../../plan/places.ts";
import { basename, join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { exists } from "../../sys/status.ts";
import { absoluteVariable, userDirectory } from "../../sys/user.ts";
import type { ContainerBuilder } from "../builder.ts";
import { OWN_DIRECTORY } from "../fixed-paths.ts";
import { file, IGNORED, link } from "../steps.ts";
import { isOnNetwork, pipeWire, pulseAudio, pulseServer } from "./audio.ts";
import { accessibilityBus, sessionBus, systemBus } from "./buses.ts";
import { hostRuntimeDirectory, LivePaths, showLive } from "./live-paths.ts";
import { containerRuntimeDirectory, type DesktopService, isSocket, presentSockets } from "./service.ts";
import { connectSessionFiles, showSessionFiles } from "./session-files.ts";
import { addX11 } from "./x11.ts";

/** Discord takes the first free one of ten names, and clients try them all. */
const DISCORD_SOCKETS = Array.from({ length: 10 }, (_, number) => `discord-ipc-${number}`);
/** Their clients know these by name alone. The directories are those of Discord as a Flatpak and as a snap. */
const WELL_KNOWN = [
  ...DISCORD_SOCKETS,
  "app/com.discordapp.Discord",
  "snap.discord",
  "speech-dispatcher/speechd.sock",
  "ibus",
];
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

export function wayland(environment: Environment): DesktopService[] {
  const display = environment.get("WAYLAND_DISPLAY") ?? "wayland-0";
  const socket = inRuntimeDirectory(environment, display);
  if (!socket) return [];
  // Input methods find their address by this name, so it stays if it can.
  const name = display.includes("/") ? "wayland-0" : display;
  const target = join(OWN_DIRECTORY, /^wayland-/.test(name) ? name : "wayland-0");
  const isPresent = isSocket(socket);
  const names = new Set([name, isPresent ? basename(target) : "wayland-0"]);
  const variables: Record<string, string> = {};
  if (isPresent && environment.has("WAYLAND_DISPLAY")) variables.WAYLAND_DISPLAY = name;
  // gamescope's Vulkan layer turns itself off if the two differ.
  if (isPresent && sharesGamescopesDisplay(environment)) variables.GAMESCOPE_WAYLAND_DISPLAY = name;
  return [{ socket, target, aliases: [...names].map((each) => join(containerRuntimeDirectory(), each)), variables }];
}

function sharesGamescopesDisplay(environment: Environment): boolean {
  const display = environment.get("WAYLAND_DISPLAY");
  return display !== undefined && display === environment.get("GAMESCOPE_WAYLAND_DISPLAY");
}

function gamescope(environment: Environment): DesktopService[] {
  const socket = inRuntimeDirectory(environment, environment.get("GAMESCOPE_WAYLAND_DISPLAY"));
  if (!socket) return [];
  const target = `${OWN_DIRECTORY}/gamescope-socket`;
  return [
    { socket, target, variables: sharesGamescopesDisplay(environment) ? {} : { GAMESCOPE_WAYLAND_DISPLAY: target } },
  ];
}

/** Sockets that keep their names in the runtime directory. */
function wellKnown(environment: Environment, withOpenXr: boolean): DesktopService[] {
  const directory = absoluteVariable(environment, "XDG_RUNTIME_DIR");
  if (directory === undefined) return [];
  const named = ["LIBEI_SOCKET", "GAMESCOPE_WAYLAND_DISPLAY"].flatMap(
    (name) => environment.get(name)?.match(/^[^/]+$/) ?? [],
  );
  return [...WELL_KNOWN, ...named, ...(withOpenXr ? OPENXR_SOCKETS : [])].map((name) => ({
    socket: join(directory, name),
    target: join(containerRuntimeDirectory(), name),
  }));
}

async function findServices(
  environment: Environment,
  pulse: string | undefined,
  hasRuntime: boolean,
  withOpenXr: boolean,
): Promise<DesktopService[]> {
  const session = sessionBus(environment);
  const canAsk = hasRuntime && (isSocket(session[0]?.socket) || environment.has("DBUS_SESSION_BUS_ADDRESS"));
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

function connect({ steps, variables }: ContainerBuilder, live: LivePaths, service: DesktopService): void {
  const reached = live.reach(service.socket);
  if (reached === undefined) return;
  for (const path of [service.target, ...(service.aliases ?? [])]) steps.push(link(path, reached, IGNORED));
  for (const [path, content] of Object.entries(service.files ?? {})) steps.push(file(path, content));
  for (const [name, value] of Object.entries(service.variables ?? {})) variables.set(name, value);
}

/** A server on the network knows its clients by a cookie, which a private home would hide. */
function addPulseServer({ environment, variables }: ContainerBuilder, server: string | undefined): void {
  if (server === undefined || !isOnNetwork(server)) return;
  variables.set("PULSE_SERVER", server);
  const cookie = join(userDirectory(environment, "config") ?? "/", "pulse/cookie");
  if (!variables.has("PULSE_COOKIE") && exists(cookie)) variables.set("PULSE_COOKIE", cookie);
}

/** Without a runtime the sockets stay where they are, and only need to be in sight. */
export async function showSockets(builder: ContainerBuilder): Promise<void> {
  const { environment, view } = builder;
  const runtimeDirectory = hostRuntimeDirectory(builder);
  if (runtimeDirectory) view.share(runtimeDirectory, "rw");
  const services = await findServices(environment, pulseServer(environment), false, true);
  for (const socket of presentSockets(services)) showLive(builder, socket);
  showSessionFiles(builder);
}

export async function showDesktop(builder: ContainerBuilder): Promise<void> {
  await showSockets(builder);
  addX11(builder, new LivePaths(builder), false);
  addPulseServer(builder, pulseServer(builder.environment));
}

/** Returns whether there is a PulseAudio server. */
export async function connectDesktop(
  builder: ContainerBuilder,
  live: LivePaths,
  withOpenXr: boolean,
): Promise<boolean> {
  const { environment, variables, steps } = builder;
  const pulse = pulseServer(environment);
  steps.push({ op: "directory", target: inContainer(containerRuntimeDirectory()), mode: 0o700 });
  variables.set("XDG_RUNTIME_DIR", containerRuntimeDirectory());
  for (const name of HOST_ADDRESSES) variables.delete(name);
  for (const name of BUS_ADDRESSES) if (variables.get(name)?.startsWith("unix:path=")) variables.delete(name);
  addPulseServer(builder, pulse);
  for (const service of await findServices(environment, pulse, true, withOpenXr)) connect(builder, live, service);
  connectSessionFiles(builder, live);
  addX11(builder, live, true);
  return variables.has("PULSE_SERVER");
}
