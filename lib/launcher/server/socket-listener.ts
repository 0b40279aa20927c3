import { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { addressOfSocket } from "../../dbus/address.ts";
import type { ExportedObject } from "../../dbus/object.ts";
import { PeerServer } from "../../dbus/peer-server.ts";
import { encode } from "../../sys/bytes.ts";
import { isSystemError, orUndefined } from "../../sys/errno.ts";
import type { EventLoop } from "../../sys/event-loop.ts";
import { realPath, removeFile } from "../../sys/files.ts";
import { join } from "../../sys/paths.ts";
import { LONGEST_SOCKET_PATH } from "../../sys/sockets.ts";
import { isDirectory, isSameFile, linkStatusOf } from "../../sys/status.ts";
import { dashedUuid, randomUuid } from "../../sys/uuid.ts";
import type { Listener } from "./listener.ts";

const LONGEST_DIRECTORY = 64;

function cannotListen(place: string, cause: string, remedy?: string): VesselError {
  return new VesselError(`Cannot listen on ${quote(place)}: ${cause}`, { code: "LISTEN_FAILED", remedy });
}

function requireUsableName(name: string, longest: number): void {
  // A line break would forge a readiness line.
  if (/\p{Cc}/u.test(name)) throw cannotListen(name, "it contains a control character");
  if (encode(name).length > longest)
    throw cannotListen(name, `it is longer than ${longest} bytes`, "Choose a shorter path, or use --bus-name");
}

/** A new name for a socket in `directory`. */
export function socketIn(directory: string): string {
  const real = realPath(directory);
  if (real === undefined) throw cannotListen(directory, "the directory does not exist", "Create it first");
  if (!isDirectory(real)) throw cannotListen(directory, "it is not a directory");
  for (const name of [directory, real]) requireUsableName(name, LONGEST_DIRECTORY);
  return join(real, dashedUuid(randomUuid()));
}

function startServer(loop: EventLoop, socket: string, object: ExportedObject): PeerServer {
  if (!/^[/@]/.test(socket)) throw cannotListen(socket, 'it must be an absolute path, or "@" and an abstract name');
  requireUsableName(socket, LONGEST_SOCKET_PATH);
  try {
    // Only a bus can vouch for a sender.
    return new PeerServer(loop, socket, (peer, message) => object.dispatch(peer, { ...message, sender: undefined }));
  } catch (error) {
    if (isSystemError(error, "ENOENT")) throw cannotListen(socket, "its directory does not exist", "Create it first");
    if (isSystemError(error, "EADDRINUSE") && socket.startsWith("/"))
      throw cannotListen(socket, "it already exists", "If no launcher is using it, remove it");
    throw isSystemError(error) ? cannotListen(socket, error.message) : error;
  }
}

export function listenOnSocket(loop: EventLoop, socket: string, object: ExportedObject): Listener {
  const server = startServer(loop, socket, object);
  let ownFile = socket.startsWith("/") ? linkStatusOf(socket) : undefined;
  return {
    readiness: [`socket=${socket}`, `dbus_address=${addressOfSocket(socket)}`],
    clientOption: `--socket=${socket}`,
    stopAccepting() {
      // The path may have been given to another launcher meanwhile.
      if (isSameFile(ownFile, linkStatusOf(socket))) orUndefined(() => removeFile(socket));
      ownFile = undefined;
      server.stopListening();
    },
    releaseNames() {},
    isFlushed: () => [...server.connections].every((connection) => connection.isFlushed),
  };
}
