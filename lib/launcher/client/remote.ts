// Finding the service that is to run the command.
import { VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { alternatives, quote } from "../../cli/quote.ts";
import {
  addMatch,
  BUS,
  connectToPeer,
  getProperty,
  isBusSignal,
  PEER,
  type RemoteInterface,
} from "../../dbus/client.ts";
import type { Connection } from "../../dbus/connection.ts";
import { attemptOnBus, busError, isBusError } from "../../dbus/errors.ts";
import { type Message, NO_REPLY_EXPECTED } from "../../dbus/message.ts";
import { asList, asString } from "../../dbus/values.ts";
import { EventLoop } from "../../sys/event-loop.ts";
import type { Environment } from "../../sys/self.ts";
import { ALONGSIDE_STEAM_NAME, APP_NAME_PREFIX } from "../protocol.ts";
import { joinSessionBus } from "../session-bus.ts";
import {
  FLATPAK_HOST_NAME,
  FLATPAK_PORTAL_NAME,
  LAUNCHER_SERVICE,
  type LaunchService,
  serviceNamed,
} from "./services.ts";

export type RemoteTarget =
  { readonly kind: "peer"; readonly address: string } | { readonly kind: "bus"; readonly names: readonly string[] };

export interface Remote {
  readonly connection: Connection;
  readonly service: LaunchService;
  /** On a bus its destination is a unique name, which stays with the process even if another takes over. */
  readonly object: RemoteInterface;
}

const UNREACHABLE = "LAUNCHER_UNREACHABLE";

function remoteOn(connection: Connection, service: LaunchService, destination?: string): Remote {
  return { connection, service, object: { destination, path: service.path, interface: service.interface } };
}

function ownerOf(bus: Connection, name: string): string | undefined {
  const service = serviceNamed(name);
  try {
    // Flatpak's services are started by the first message that is sent to them.
    if (service !== LAUNCHER_SERVICE)
      bus.call({ destination: name, path: service.path, interface: PEER, member: "Ping" });
    return asString(bus.call({ ...BUS, member: "GetNameOwner", signature: "s", body: [name] })[0]);
  } catch (error) {
    if (!isBusError(error) || !bus.isOpen) throw error;
    log.debug(`Skipping ${name}: ${error.message}`);
    return undefined;
  }
}

function findOnBus(bus: Connection, names: readonly string[]): Remote {
  for (const name of names) {
    const owner = ownerOf(bus, name);
    if (owner === undefined) continue;
    const service = serviceNamed(name);
    log.debug(`Using ${name}, which is ${owner}`);
    addMatch(bus, `type='signal',sender='${BUS.destination}',member='NameOwnerChanged',arg0='${owner}'`);
    addMatch(bus, `type='signal',sender='${owner}',member='${service.exited}'`);
    return remoteOn(bus, service, owner);
  }
  throw new VesselError(
    `Cannot reach the launcher: nothing on the session bus is named ${alternatives(names.map(quote))}`,
    {
      code: UNREACHABLE,
      remedy: "Use --list to see the launchers that are running",
    },
  );
}

export function connectToRemote(target: RemoteTarget, environment: Environment): Remote {
  const remedy = "Check that it is running as the same user";
  return attemptOnBus("Cannot reach the launcher", { code: UNREACHABLE, remedy }, () => {
    if (target.kind === "peer") return remoteOn(connectToPeer(target.address), LAUNCHER_SERVICE);
    return findOnBus(joinSessionBus(new EventLoop(), environment).bus, target.names);
  });
}

/** Any program can own a name or a socket. Flatpak's services have been pinged, and their names are reserved. */
export function requireService({ connection, service, object }: Remote): void {
  if (service !== LAUNCHER_SERVICE) return;
  attemptOnBus("Cannot use that peer as a launcher", { code: UNREACHABLE }, () =>
    getProperty(connection, object, "Version"),
  );
}

/** Hands `onExited` the service's own reports, and closes the connection when the service leaves the bus. */
export function watchRemote({ connection, service, object }: Remote, onExited: (report: Message) => void): void {
  connection.onMessage = (message) => {
    const isFromService = object.destination === undefined || message.sender === object.destination;
    const isExit =
      message.kind === "signal" && message.interface === service.interface && message.member === service.exited;
    if (isFromService && isExit) onExited(message);
    else if (
      isBusSignal(message, "NameOwnerChanged") &&
      message.body[0] === object.destination &&
      message.body[2] === ""
    )
      connection.close(busError("Disconnected", "it has left the session bus"));
  };
}

/** Nothing is awaited: the only possible error is that the command has just ended. */
export function signalCommand(
  { connection, service, object }: Remote,
  pid: number,
  signal: number,
  toGroup: boolean,
): void {
  const content = { signature: "uub", body: [pid, signal, toGroup] };
  connection.send({ ...object, kind: "call", flags: NO_REPLY_EXPECTED, member: service.signal, ...content });
}

export function listServices(environment: Environment): string[] {
  const { bus } = joinSessionBus(new EventLoop(), environment);
  const list = (member: string): string[] =>
    attemptOnBus("Cannot list the names on the session bus", { code: "SESSION_BUS_UNAVAILABLE" }, () =>
      asList(bus.call({ ...BUS, member })[0]).map(asString),
    );
  const running = list("ListNames");
  const available = [...running, ...list("ListActivatableNames")];
  const launchers = running.filter((name) => name.startsWith(APP_NAME_PREFIX) || name === ALONGSIDE_STEAM_NAME);
  return [...launchers.sort(), ...[FLATPAK_PORTAL_NAME, FLATPAK_HOST_NAME].filter((name) => available.includes(name))];
}
