// Connecting to a bus or to a peer. These functions block, and throw a `BusError`.

import { quote } from "../cli/quote.ts";
import { isSystemError } from "../sys/errno.ts";
import { EventLoop } from "../sys/event-loop.ts";
import { sleep } from "../sys/polling.ts";
import { ownIds } from "../sys/self.ts";
import { connectSocket, SOCK_NONBLOCK, SOCK_STREAM } from "../sys/sockets.ts";
import { socketsOfAddress } from "./address.ts";
import { ClientHandshake } from "./authentication.ts";
import { Connection } from "./connection.ts";
import { busError } from "./errors.ts";
import type { Message } from "./message.ts";
import { asString, asVariant, type Value } from "./values.ts";

export interface BusConnectOptions {
  /** The default is a loop that runs only while a call waits. */
  readonly loop?: EventLoop;
  /** In milliseconds: for connecting, and then for each call. */
  readonly timeout?: number;
}

/** One interface of an object. The destination is left out for a peer. */
export interface RemoteInterface {
  readonly destination?: string | undefined;
  readonly path: string;
  readonly interface: string;
}

export const PROPERTIES = "org.freedesktop.DBus.Properties";
export const INTROSPECTABLE = "org.freedesktop.DBus.Introspectable";
export const PEER = "org.freedesktop.DBus.Peer";
const BUS_NAME = "org.freedesktop.DBus";
export const BUS: RemoteInterface = { destination: BUS_NAME, path: "/org/freedesktop/DBus", interface: BUS_NAME };

/** As in libdbus, GLib and systemd. */
export const DEFAULT_TIMEOUT = 25_000;
const RETRY_MILLISECONDS = 5;

/** A full backlog is EAGAIN, and a Unix socket cannot be polled for room in it. */
function connectWithRetries(socket: string, timeout: number): number {
  for (const deadline = performance.now() + timeout; ; sleep(RETRY_MILLISECONDS)) {
    try {
      return connectSocket(socket, SOCK_STREAM | SOCK_NONBLOCK);
    } catch (error) {
      if (!isSystemError(error, "EAGAIN") || performance.now() > deadline) throw error;
    }
  }
}

function connectToAny(address: string, timeout: number): number {
  const failures: string[] = [];
  for (const socket of socketsOfAddress(address)) {
    try {
      return connectWithRetries(socket, timeout);
    } catch (error) {
      if (!isSystemError(error)) throw error;
      failures.push(`${quote(socket)}: ${error.message}`);
    }
  }
  if (failures.length > 0) throw busError("NoServer", failures.join("; "));
  throw busError("BadAddress", `${quote(address)} is not a D-Bus address with unix:path= or unix:abstract=`);
}

function closingOnFailure(connection: Connection, setUp: () => void): Connection {
  try {
    setUp();
    return connection;
  } catch (error) {
    connection.close();
    throw error;
  }
}

/** For a server that is no bus, such as a launcher's socket or systemd's private one. */
export function connectToPeer(address: string, options: BusConnectOptions = {}): Connection {
  const { loop = new EventLoop(), timeout = DEFAULT_TIMEOUT } = options;
  const handshake = new ClientHandshake(ownIds().uid);
  const connection = new Connection(loop, connectToAny(address, timeout), handshake, timeout);
  return closingOnFailure(connection, () => connection.waitFor(() => handshake.isDone));
}

/** Returns the unique name that the bus has given the connection. */
export function sayHello(bus: Connection): string {
  bus.isToBus = true;
  return asString(bus.call({ ...BUS, member: "Hello" })[0]);
}

export function connectToBus(address: string, options?: BusConnectOptions): Connection {
  const bus = connectToPeer(address, options);
  return closingOnFailure(bus, () => sayHello(bus));
}

/** Has the bus deliver the signals that fit `rule` to `onMessage`. A peer sends its signals unasked. */
export function addMatch(bus: Connection, rule: string): void {
  bus.call({ ...BUS, member: "AddMatch", signature: "s", body: [rule] });
}

/** Anybody on a bus can send a signal, but nobody can send it in the bus's name. */
export function isBusSignal(message: Message, member: string): boolean {
  return message.kind === "signal" && message.sender === BUS_NAME && message.member === member;
}

export function getProperty(connection: Connection, remote: RemoteInterface, name: string): Value {
  const body = [remote.interface, name];
  return asVariant(connection.call({ ...remote, interface: PROPERTIES, member: "Get", signature: "ss", body })[0])
    .value;
}
