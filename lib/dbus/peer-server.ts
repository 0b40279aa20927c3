// Accepts peer-to-peer connections from our own user, and from nobody else: root is no exception.
import { log } from "../cli/log.ts";
import { close, POLLIN } from "../sys/descriptors.ts";
import { isSystemError } from "../sys/errno.ts";
import type { EventLoop } from "../sys/event-loop.ts";
import { randomHex, readTextIfPresent } from "../sys/files.ts";
import { ownIds } from "../sys/self.ts";
import { sendSignal } from "../sys/signals.ts";
import {
  acceptConnection,
  listenOn,
  type PeerCredentials,
  peerCredentials,
  SOCK_NONBLOCK,
  SOCK_STREAM,
} from "../sys/sockets.ts";
import { ServerHandshake } from "./authentication.ts";
import { DEFAULT_TIMEOUT } from "./client.ts";
import { Connection } from "./connection.ts";
import { busError } from "./errors.ts";
import type { Message } from "./message.ts";

const GUID_BYTES = 16;
const AUTHENTICATION_MILLISECONDS = 30_000;
const PAUSE_MILLISECONDS = 100;

export class PeerServer {
  readonly connections = new Set<Connection>();
  readonly #loop: EventLoop;
  readonly #onMessage: (connection: Connection, message: Message) => void;
  readonly #guid = randomHex(GUID_BYTES);
  readonly #uid = ownIds().uid;
  readonly #overflowUid = Number(readTextIfPresent("/proc/sys/kernel/overflowuid") ?? 65534);
  #listener: number | undefined;

  /** `socket` is a path that does not exist yet, or "@" and an abstract name. */
  constructor(loop: EventLoop, socket: string, onMessage: (connection: Connection, message: Message) => void) {
    this.#loop = loop;
    this.#onMessage = onMessage;
    this.#listener = listenOn(socket, SOCK_STREAM | SOCK_NONBLOCK);
    this.#listen();
  }

  /** The connections that exist carry on. */
  stopListening(): void {
    if (this.#listener === undefined) return;
    this.#loop.unwatch(this.#listener);
    close(this.#listener);
    this.#listener = undefined;
  }

  #listen(): void {
    const listener = this.#listener;
    if (listener !== undefined) this.#loop.watch(listener, POLLIN, () => this.#accept(listener));
  }

  #accept(listener: number): void {
    try {
      this.#admit(acceptConnection(listener, SOCK_NONBLOCK));
    } catch (error) {
      if (isSystemError(error, "EAGAIN", "ECONNABORTED")) return;
      if (!isSystemError(error)) throw error;
      // Out of descriptors or memory. The socket stays readable, and watching it would spin.
      log.info(`Cannot accept a connection for now: ${error.message}`);
      this.#loop.unwatch(listener);
      this.#loop.after(PAUSE_MILLISECONDS, () => this.#listen());
    }
  }

  #isOwnUser({ uid, pid }: PeerCredentials): boolean {
    if (uid !== this.#uid) return false;
    // A user namespace shows every stranger under the overflow uid. The right to signal goes by the true one.
    return uid !== this.#overflowUid || (pid > 0 && sendSignal(pid, 0));
  }

  #admit(fd: number): void {
    const peer = peerCredentials(fd);
    if (!this.#isOwnUser(peer)) {
      log.info(`Refused a connection from user ${peer.uid}`);
      close(fd);
      return;
    }
    const handshake = new ServerHandshake(peer.uid, this.#guid);
    const connection = new Connection(this.#loop, fd, handshake, DEFAULT_TIMEOUT);
    const cancelTimer = this.#loop.after(AUTHENTICATION_MILLISECONDS, () => {
      if (!handshake.isDone) connection.close(busError("AuthFailed", "it did not authenticate in time"));
    });
    this.connections.add(connection);
    connection.onMessage = (message) => {
      cancelTimer();
      this.#onMessage(connection, message);
    };
    connection.onClose = (reason) => {
      cancelTimer();
      this.connections.delete(connection);
      log.debug(`Process ${peer.pid} is no longer connected: ${reason.message}`);
    };
  }
}
