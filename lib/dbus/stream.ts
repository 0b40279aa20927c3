// Bytes and descriptors on their way through a non-blocking socket.
import { close, duplicate } from "../sys/descriptors.ts";
import { MOST_DESCRIPTORS_PER_MESSAGE, receiveMessage, sendMessage } from "../sys/sockets.ts";
import { busError } from "./errors.ts";

interface Parcel {
  bytes: Uint8Array;
  /** Our own copies, which go with the first byte. */
  descriptors: readonly number[];
}

/** Those of an unfinished message, and those of the next. */
const MOST_WAITING_DESCRIPTORS = 2 * MOST_DESCRIPTORS_PER_MESSAGE;
const NOTHING = Buffer.alloc(0);
const chunk = Buffer.allocUnsafe(1 << 16);

export function closeAll(descriptors: readonly number[]): void {
  for (const fd of descriptors) close(fd);
}

export class Stream {
  readonly fd: number;
  /** Received, and not yet claimed by a message. */
  readonly descriptors: number[] = [];
  unsentSize = 0;
  readonly #unsent: Parcel[] = [];
  #input = NOTHING;
  #start = 0;
  #end = 0;

  constructor(fd: number) {
    this.fd = fd;
  }

  get received(): Buffer {
    return this.#input.subarray(this.#start, this.#end);
  }

  /** The bytes are never overwritten. An idle stream holds no buffer. */
  take(size: number): Buffer {
    const bytes = this.received.subarray(0, size);
    this.#start += size;
    if (this.#start === this.#end) this.#replaceInput(0);
    return bytes;
  }

  /** Reads once, so that a busy peer cannot starve others. Returns false at end of file. */
  receive(): boolean {
    const result = receiveMessage(this.fd, chunk);
    if (!result) return true;
    this.descriptors.push(...result.descriptors);
    if (result.truncated || this.descriptors.length > MOST_WAITING_DESCRIPTORS)
      throw busError("Failed", "more descriptors arrived than there is room for");
    if (this.#end + result.size > this.#input.length) this.#replaceInput(2 * (this.#end - this.#start) + result.size);
    this.#end += chunk.copy(this.#input, this.#end, 0, result.size);
    return result.size > 0;
  }

  /** The caller keeps its descriptors. */
  queue(bytes: Uint8Array, descriptors: readonly number[]): void {
    if (descriptors.length > MOST_DESCRIPTORS_PER_MESSAGE)
      throw busError("InvalidArgs", `a message can carry at most ${MOST_DESCRIPTORS_PER_MESSAGE} descriptors`);
    if (bytes.length === 0) return;
    this.#unsent.push({ bytes, descriptors: descriptors.map((fd) => duplicate(fd)) });
    this.unsentSize += bytes.length;
  }

  /** Sends as much as the socket takes. */
  flush(): void {
    for (let parcel = this.#unsent[0]; parcel; parcel = this.#unsent[0]) {
      const sent = sendMessage(this.fd, parcel.bytes, parcel.descriptors);
      if (sent === 0) return;
      closeAll(parcel.descriptors);
      parcel.descriptors = [];
      parcel.bytes = parcel.bytes.subarray(sent);
      this.unsentSize -= sent;
      if (parcel.bytes.length === 0) this.#unsent.shift();
    }
  }

  discardUnsent(): void {
    for (const parcel of this.#unsent.splice(0)) closeAll(parcel.descriptors);
    this.unsentSize = 0;
  }

  close(): void {
    this.discardUnsent();
    closeAll([this.fd, ...this.descriptors.splice(0)]);
  }

  #replaceInput(capacity: number): void {
    const kept = this.received;
    this.#input = capacity === 0 ? NOTHING : Buffer.allocUnsafe(capacity);
    this.#end = kept.copy(this.#input);
    this.#start = 0;
  }
}
