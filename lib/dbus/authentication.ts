// The lines that come before any message. EXTERNAL is the only mechanism: the kernel vouches for the peer.
import { busError } from "./errors.ts";

/** One side of the conversation. */
export interface Handshake {
  /** What to say before the peer has said anything. */
  readonly opening: string;
  /** Whether messages follow. */
  readonly isDone: boolean;
  /** Returns what to answer, or throws to hang up. */
  answer(line: string): string;
}

export const LINE_END = "\r\n";
const MOST_LINES = 32;

function hexIdentity(uid: number): string {
  return Buffer.from(String(uid)).toString("hex");
}

/** It waits for each answer, because older GLib servers lose what a client sends ahead. */
export class ClientHandshake implements Handshake {
  readonly opening: string;
  isDone = false;
  #state: "named" | "unnamed" | "accepted" = "named";

  constructor(uid: number) {
    this.opening = `\0AUTH EXTERNAL ${hexIdentity(uid)}${LINE_END}`;
  }

  answer(line: string): string {
    return this.#reply(line.split(" ", 1)[0] ?? "") + LINE_END;
  }

  #reply(command: string): string {
    if (this.#state === "accepted") {
      this.isDone = true;
      return "BEGIN";
    }
    if (command === "OK") {
      this.#state = "accepted";
      return "NEGOTIATE_UNIX_FD";
    }
    // In a user namespace our uid is not the one that the server sees, so we let it go by the socket alone.
    if (command === "REJECTED" && this.#state === "named") {
      this.#state = "unnamed";
      return "AUTH EXTERNAL";
    }
    if (command === "DATA" && this.#state === "unnamed") return "DATA";
    throw busError("AuthFailed", command === "REJECTED" ? "it does not accept this user" : "it does not speak D-Bus");
  }
}

/** For a peer whose uid the caller has read from the socket and found acceptable. */
export class ServerHandshake implements Handshake {
  readonly opening = "";
  isDone = false;
  readonly #identity: string;
  readonly #guid: string;
  #state: "start" | "challenged" | "accepted" = "start";
  #lineCount = 0;

  constructor(peerUid: number, guid: string) {
    this.#identity = hexIdentity(peerUid);
    this.#guid = guid;
  }

  answer(line: string): string {
    const isFirst = ++this.#lineCount === 1;
    if ((isFirst && !line.startsWith("\0")) || this.#lineCount > MOST_LINES)
      throw busError("AuthFailed", "it does not speak D-Bus");
    const [command = "", ...words] = line.slice(isFirst ? 1 : 0).split(" ");
    if (command !== "BEGIN") return this.#reply(command, words) + LINE_END;
    if (this.#state !== "accepted") throw busError("AuthFailed", "it began without authenticating");
    this.isDone = true;
    return "";
  }

  #reply(command: string, words: readonly string[]): string {
    if (command === "AUTH" && this.#state === "start") return this.#start(words[0], words[1]);
    if (command === "DATA" && this.#state === "challenged") return this.#verify(words[0] ?? "");
    if (command === "NEGOTIATE_UNIX_FD" && this.#state === "accepted") return "AGREE_UNIX_FD";
    return command === "CANCEL" || command === "ERROR" ? this.#reject() : "ERROR";
  }

  #start(mechanism: string | undefined, identity: string | undefined): string {
    if (mechanism !== "EXTERNAL") return this.#reject();
    if (identity !== undefined) return this.#verify(identity);
    this.#state = "challenged";
    return "DATA";
  }

  #verify(identity: string): string {
    if (identity !== "" && identity !== this.#identity) return this.#reject();
    this.#state = "accepted";
    return `OK ${this.#guid}`;
  }

  #reject(): string {
    this.#state = "start";
    return "REJECTED EXTERNAL";
  }
}
