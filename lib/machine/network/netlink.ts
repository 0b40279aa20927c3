// Requests to the kernel over netlink(7).
import { decodeCString, integers } from "../../sys/bytes.ts";
import { close, O_CLOEXEC } from "../../sys/descriptors.ts";
import { errnoNumber, SystemError } from "../../sys/errno.ts";
import { SOCK_DGRAM } from "../../sys/sockets.ts";
import { syscall, trySyscall } from "../../sys/syscall.ts";
import { aligned, parseAttributes } from "./attributes.ts";

export const NETLINK_ROUTE = 0;
export const NETLINK_NETFILTER = 12;
export const NETLINK_GENERIC = 16;

export const NLM_F_ACK = 0x4;
export const NLM_F_EXCL = 0x200;
export const NLM_F_CREATE = 0x400;
export const NLM_F_APPEND = 0x800;
const NLM_F_REQUEST = 0x1;
const NLM_F_DUMP = 0x300;
const NLMSG_ERROR = 2;
const NLMSG_DONE = 3;
const NLMSGERR_ATTR_MSG = 1;

const AF_NETLINK = 16;
const SOL_NETLINK = 270;
const NETLINK_CAP_ACK = 10;
const NETLINK_EXT_ACK = 11;
const MSG_DONTWAIT = 0x40;

/** Offsets in struct nlmsghdr, and in struct nlmsgerr when the request is not echoed. */
const HEADER = { length: 0, type: 4, flags: 6, size: 16 } as const;
const ERROR = { errno: 0, attributes: 20 } as const;
const received = Buffer.allocUnsafe(1 << 16);

export interface NetlinkMessage {
  readonly type: number;
  readonly flags: number;
  readonly body: Buffer;
}

function frame({ type, flags, body }: NetlinkMessage): Buffer {
  const header = Buffer.alloc(HEADER.size);
  header.writeUInt32LE(HEADER.size + body.length, HEADER.length);
  header.writeUInt16LE(type, HEADER.type);
  header.writeUInt16LE(flags | NLM_F_REQUEST, HEADER.flags);
  return Buffer.concat([header, body]);
}

function unframe(datagram: Buffer): NetlinkMessage[] {
  const messages: NetlinkMessage[] = [];
  for (let at = 0; at + HEADER.size <= datagram.length; ) {
    const length = Math.max(datagram.readUInt32LE(at + HEADER.length), HEADER.size);
    messages.push({
      type: datagram.readUInt16LE(at + HEADER.type),
      flags: datagram.readUInt16LE(at + HEADER.flags),
      body: Buffer.from(datagram.subarray(at + HEADER.size, at + length)),
    });
    at += aligned(length);
  }
  return messages;
}

/** The kernel often explains a refusal in words, which say more than its errno. */
function refusalIn({ type, body }: NetlinkMessage): SystemError | undefined {
  const errno = type === NLMSG_ERROR || type === NLMSG_DONE ? -body.readInt32LE(ERROR.errno) : 0;
  if (errno === 0) return undefined;
  const error = new SystemError("netlink", errno);
  const explanation = parseAttributes(body.subarray(ERROR.attributes)).get(NLMSGERR_ATTR_MSG);
  if (explanation) error.message += ` (${decodeCString(explanation)})`;
  return error;
}

/** It stays with the network namespace in which it was opened. */
export class NetlinkSocket {
  readonly fd: number;

  /** `groups` is a bit set of the notifications to receive. Such a socket makes no requests. */
  constructor(protocol: number, groups = 0) {
    this.fd = syscall("socket", AF_NETLINK, SOCK_DGRAM | O_CLOEXEC, protocol);
    for (const option of [NETLINK_CAP_ACK, NETLINK_EXT_ACK]) {
      syscall("setsockopt", this.fd, SOL_NETLINK, option, integers(1), 4);
    }
    const address = integers(AF_NETLINK, 0, groups);
    syscall("bind", this.fd, address, address.length);
  }

  /** Sends the messages in one datagram and returns the bodies of the replies. The first refusal is thrown. */
  exchange(messages: readonly NetlinkMessage[]): Buffer[] {
    const datagram = Buffer.concat(messages.map(frame));
    syscall("sendto", this.fd, datagram, datagram.length, 0, 0, 0);
    // The kernel answers within our calls, so an empty queue is the end of the answer.
    const replies = this.#receiveQueued();
    const refusal = replies.map(refusalIn).find((error) => error !== undefined);
    if (refusal) throw refusal;
    return replies.filter(({ type }) => type > NLMSG_DONE).map(({ body }) => body);
  }

  request(type: number, flags: number, ...parts: Uint8Array[]): Buffer[] {
    return this.exchange([{ type, flags: flags | NLM_F_ACK, body: Buffer.concat(parts) }]);
  }

  dump(type: number, ...parts: Uint8Array[]): Buffer[] {
    return this.request(type, NLM_F_DUMP, ...parts);
  }

  /** Empties the queue, for a caller who only needs to know that something has changed. */
  discardNotifications(): void {
    let result: number;
    do result = this.#receive();
    while (result > 0 || result === -errnoNumber("ENOBUFS"));
  }

  close(): void {
    close(this.fd);
  }

  #receive(): number {
    return trySyscall("recvfrom", this.fd, received, received.length, MSG_DONTWAIT, 0, 0);
  }

  #receiveQueued(): NetlinkMessage[] {
    const messages: NetlinkMessage[] = [];
    for (let size = this.#receive(); size !== -errnoNumber("EAGAIN"); size = this.#receive()) {
      if (size < 0) throw new SystemError("recvfrom", -size);
      messages.push(...unframe(received.subarray(0, size)));
    }
    return messages;
  }
}
