// One end of a D-Bus connection. It never blocks on its peer, so that many can share a loop.
import { printable } from "../cli/quote.ts";
import { POLLIN, POLLOUT } from "../sys/descriptors.ts";
import { isSystemError } from "../sys/errno.ts";
import type { EventLoop } from "../sys/event-loop.ts";
import { MEBIBYTE } from "../sys/files.ts";
import { type Handshake, LINE_END } from "./authentication.ts";
import { BusError, busError, isBusError } from "./errors.ts";
import {
  type Content,
  decodeHeader,
  decodeMessage,
  encodeMessage,
  LARGEST_ON_A_BUS,
  type Message,
  messageSize,
  NO_REPLY_EXPECTED,
  type Outgoing,
} from "./message.ts";
import { closeAll, Stream } from "./stream.ts";
import type { Value } from "./values.ts";

export interface MethodCall extends Partial<Content> {
  /** Only on a bus. */
  readonly destination?: string | undefined;
  readonly path: string;
  readonly interface: string;
  readonly member: string;
  readonly flags?: number;
}

const LONGEST_LINE = 16 * 1024;
const LAST_SERIAL = 0xffffffff;
/** While this much waits for a peer to read it, we read no more of its requests. */
const MOST_UNSENT = MEBIBYTE;

function errorOfReply({ errorName = "", body: [text] }: Message): BusError {
  const message = typeof text === "string" && text !== "" ? text : errorName;
  return new BusError(errorName, message.split("\n").map(printable).join("\n"));
}

export class Connection {
  readonly loop: EventLoop;
  /** How long `call` and `waitFor` wait by default, in milliseconds. */
  timeout: number;
  /** A bus carries the messages of many, so a bad one must not end the connection. */
  isToBus = false;
  /** Gets each call and signal. The descriptors of a message are closed afterwards. */
  onMessage: (message: Message) => void = () => {};
  onClose: (reason: BusError) => void = () => {};
  readonly #stream: Stream;
  readonly #handshake: Handshake;
  /** The calls that are being waited for, and their replies once they have come. */
  readonly #replies = new Map<number, Message | undefined>();
  #serial = 0;
  #events = 0;
  #closeReason: BusError | undefined;

  /** Takes over the non-blocking socket `fd`. */
  constructor(loop: EventLoop, fd: number, handshake: Handshake, timeout: number) {
    this.loop = loop;
    this.timeout = timeout;
    this.#stream = new Stream(fd);
    this.#handshake = handshake;
    this.#write(Buffer.from(handshake.opening), []);
  }

  get isOpen(): boolean {
    return this.#closeReason === undefined;
  }

  get isFlushed(): boolean {
    return this.#stream.unsentSize === 0;
  }

  /** Returns the message's serial. A closed connection drops it. */
  send(message: Outgoing): number {
    this.#serial = (this.#serial % LAST_SERIAL) + 1;
    this.#write(encodeMessage(message, this.#serial), message.descriptors ?? []);
    return this.#serial;
  }

  /** Runs the loop until the reply has come, and returns its body. Any failure is a `BusError`. */
  call(call: MethodCall, timeout = this.timeout): readonly Value[] {
    const serial = this.send({ ...call, kind: "call" });
    this.#replies.set(serial, undefined);
    try {
      this.waitFor(() => this.#replies.get(serial) !== undefined, timeout);
      const reply = this.#replies.get(serial);
      if (reply?.kind === "error") throw errorOfReply(reply);
      return reply?.body ?? [];
    } finally {
      this.#replies.delete(serial);
    }
  }

  /** Runs the loop until `isDone`. Throws if the connection ends or the time, which may be infinite, runs out. */
  waitFor(isDone: () => boolean, timeout = this.timeout): void {
    let isLate = false;
    const giveUp = (): void => {
      isLate = true;
    };
    const cancel = Number.isFinite(timeout) ? this.loop.after(timeout, giveUp) : undefined;
    this.loop.runUntil(() => isDone() || isLate || !this.isOpen);
    cancel?.();
    if (!isDone()) throw this.#closeReason ?? busError("NoReply", `it did not answer within ${timeout / 1000} s`);
  }

  close(reason = busError("Disconnected", "the connection was closed")): void {
    if (!this.isOpen) return;
    this.#closeReason = reason;
    this.loop.unwatch(this.#stream.fd);
    this.#stream.close();
    this.onClose(reason);
  }

  #write(bytes: Uint8Array, descriptors: readonly number[]): void {
    if (!this.isOpen) return;
    this.#stream.queue(bytes, descriptors);
    this.#flush();
  }

  #flush(): void {
    try {
      this.#stream.flush();
    } catch (error) {
      // What a peer sent before it left is still to be read, and then comes the end of file.
      if (isSystemError(error, "EPIPE", "ECONNRESET")) this.#stream.discardUnsent();
      else this.#fail(error);
    }
    const events = (this.#stream.unsentSize < MOST_UNSENT ? POLLIN : 0) | (this.isFlushed ? 0 : POLLOUT);
    if (!this.isOpen || events === this.#events) return;
    this.#events = events;
    this.loop.watch(this.#stream.fd, events, (ready) => this.#onReady(ready));
  }

  #fail(error: unknown): void {
    if (isBusError(error)) this.close(error);
    else if (isSystemError(error, "ECONNRESET")) this.close();
    else if (isSystemError(error)) this.close(busError("Disconnected", error.message));
    else throw error;
  }

  #onReady(ready: number): void {
    if (!this.isFlushed) this.#flush();
    if (ready === POLLOUT || !this.isOpen) return;
    try {
      if (!this.#stream.receive()) this.close();
      while (this.isOpen && (this.#handshake.isDone ? this.#takeMessage() : this.#takeLine()));
    } catch (error) {
      this.#fail(error);
    }
  }

  #takeLine(): boolean {
    const length = this.#stream.received.indexOf(LINE_END);
    if (length < 0 && this.#stream.received.length > LONGEST_LINE)
      throw busError("AuthFailed", "it does not speak D-Bus");
    if (length < 0) return false;
    const line = this.#stream.take(length + LINE_END.length).toString("latin1", 0, length);
    this.#write(Buffer.from(this.#handshake.answer(line)), []);
    return true;
  }

  #takeMessage(): boolean {
    const { received, descriptors } = this.#stream;
    // Descriptors come with their message, so none that is left now will ever be claimed.
    if (received.length === 0) closeAll(descriptors.splice(0));
    const size = messageSize(received, this.isToBus ? LARGEST_ON_A_BUS : undefined);
    if (size === undefined || size > received.length) return false;
    const message = this.#decode(this.#stream.take(size), descriptors);
    descriptors.splice(0, message.descriptors.length);
    try {
      this.#dispatch(message);
    } finally {
      closeAll(message.descriptors);
    }
    return true;
  }

  #decode(bytes: Uint8Array, descriptors: readonly number[]): Message {
    try {
      return decodeMessage(bytes, descriptors);
    } catch (error) {
      if (!this.isToBus || !isBusError(error)) throw error;
      return this.#refuse(decodeHeader(bytes, descriptors), error);
    }
  }

  /** Whoever waits on the message gets the error: its caller, or we. Returns what is left to dispatch. */
  #refuse(header: Message, { errorName, message }: BusError): Message {
    const { kind, flags = 0, serial, sender } = header;
    const error = { kind: "error", errorName, signature: "s", body: [message] } as const;
    if (kind === "return" || kind === "error") return { ...header, ...error };
    if (kind === "call" && !(flags & NO_REPLY_EXPECTED))
      this.send({ ...error, replySerial: serial, destination: sender });
    return { ...header, kind: "unknown" };
  }

  #dispatch(message: Message): void {
    const { kind, replySerial = 0 } = message;
    if (kind === "call" || kind === "signal") this.onMessage(message);
    else if (kind !== "unknown" && this.#replies.has(replySerial)) this.#replies.set(replySerial, message);
  }
}
