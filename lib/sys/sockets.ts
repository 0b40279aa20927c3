// Sockets: mostly Unix ones, with descriptors and credentials.
import { encode, integers, words } from "./bytes.ts";
import { close, closing, O_CLOEXEC, O_NONBLOCK } from "./descriptors.ts";
import { errnoNumber, SystemError } from "./errno.ts";
import { addressOf, syscall, trySyscall } from "./syscall.ts";

export const SOCK_STREAM = 1;
export const SOCK_DGRAM = 2;
export const SOCK_SEQPACKET = 5;
export const SOCK_NONBLOCK = O_NONBLOCK;
export const LONGEST_SOCKET_PATH = 107;
export const MOST_DESCRIPTORS_PER_MESSAGE = 253;

const AF_UNIX = 1;
/** By the version of IP: the address family, and the size of its struct sockaddr. */
const INTERNET = { 4: { family: 2, size: 16 }, 6: { family: 10, size: 28 } } as const;
const SOL_SOCKET = 1;
const SO_REUSEADDR = 2;
const SO_PASSCRED = 16;
const SO_PEERCRED = 17;
const SCM_RIGHTS = 1;
const SCM_CREDENTIALS = 2;
const MSG_CTRUNC = 0x8;
const MSG_TRUNC = 0x20;
const MSG_NOSIGNAL = 0x4000;
const MSG_CMSG_CLOEXEC = 0x40000000;
const BACKLOG = 4096;

/** Offsets in struct msghdr and struct cmsghdr. */
const MSGHDR = { controlSize: 40, flags: 48 } as const;
const CMSGHDR = { length: 0, type: 12, data: 16 } as const;
/** Room for a full set of descriptors, and for credentials. */
const receivedControl = Buffer.alloc(1100);

export interface PeerCredentials {
  readonly pid: number;
  readonly uid: number;
  readonly gid: number;
}

export interface Received {
  /** Zero at end of file. */
  readonly size: number;
  /** They are the receiver's to close. */
  readonly descriptors: number[];
  /** Only after `receiveCredentials`. */
  readonly sender: PeerCredentials | undefined;
  /** Whether bytes or descriptors were lost for lack of room. */
  readonly truncated: boolean;
}

/** A leading "@" makes the address abstract. */
function socketAddress(address: string): Uint8Array {
  const name = encode(address.startsWith("@") ? `\0${address.slice(1)}` : `${address}\0`);
  if (name.length > LONGEST_SOCKET_PATH + 1) throw new SystemError("socket", errnoNumber("ENAMETOOLONG"), address);
  return Buffer.concat([Buffer.of(AF_UNIX, 0), name]);
}

function openSocket(call: "bind" | "connect", address: string, type: number): number {
  const name = socketAddress(address);
  const fd = syscall("socket", AF_UNIX, type | O_CLOEXEC, 0);
  const result = trySyscall(call, fd, name, name.length);
  if (result === 0) return fd;
  close(fd);
  throw new SystemError(call, -result, address);
}

export function connectSocket(address: string, type = SOCK_STREAM): number {
  return openSocket("connect", address, type);
}

export function bindSocket(address: string, type: number): number {
  return openSocket("bind", address, type);
}

export function listenOn(address: string, type = SOCK_STREAM): number {
  const fd = bindSocket(address, type);
  syscall("listen", fd, BACKLOG);
  return fd;
}

/** Throws what a server would get that binds this port on every address. */
export function tryPort(version: 4 | 6, type: number, port: number): void {
  const { family, size } = INTERNET[version];
  const address = Buffer.alloc(size);
  address.writeUInt16BE(port, address.writeUInt16LE(family));
  closing(syscall("socket", family, type | O_CLOEXEC, 0), (fd) => {
    // Connections that linger from an earlier server are no obstacle. For UDP the option would let two share the port.
    if (type === SOCK_STREAM) syscall("setsockopt", fd, SOL_SOCKET, SO_REUSEADDR, integers(1), 4);
    syscall("bind", fd, address, size);
  });
}

export function acceptConnection(listener: number, flags = 0): number {
  return syscall("accept4", listener, 0, 0, flags | O_CLOEXEC);
}

export function socketPair(type: number): readonly [number, number] {
  const ends = integers(0, 0);
  syscall("socketpair", AF_UNIX, type | O_CLOEXEC, 0, ends);
  return [ends.readInt32LE(0), ends.readInt32LE(4)];
}

function parseCredentials(ucred: Buffer): PeerCredentials {
  return { pid: ucred.readInt32LE(0), uid: ucred.readUInt32LE(4), gid: ucred.readUInt32LE(8) };
}

export function peerCredentials(fd: number): PeerCredentials {
  const ucred = integers(0, 0, 0);
  syscall("getsockopt", fd, SOL_SOCKET, SO_PEERCRED, ucred, integers(ucred.length));
  return parseCredentials(ucred);
}

/** Has the kernel name the sender of each message. */
export function receiveCredentials(fd: number): void {
  syscall("setsockopt", fd, SOL_SOCKET, SO_PASSCRED, integers(1), 4);
}

function messageHeader(bytes: Uint8Array, control: Uint8Array): Buffer {
  const vector = words(addressOf(bytes), bytes.length);
  return words(0, 0, addressOf(vector), 1, addressOf(control), control.length, 0);
}

function rightsMessage(descriptors: readonly number[]): Uint8Array {
  if (descriptors.length === 0) return new Uint8Array(0);
  const rights = integers(...descriptors);
  return Buffer.concat([words(CMSGHDR.data + rights.length), integers(SOL_SOCKET, SCM_RIGHTS), rights]);
}

/** Returns how many bytes were sent, which is 0 if a non-blocking socket is full. */
export function sendMessage(fd: number, bytes: Uint8Array, descriptors: readonly number[] = []): number {
  const sent = trySyscall("sendmsg", fd, messageHeader(bytes, rightsMessage(descriptors)), MSG_NOSIGNAL);
  if (sent === -errnoNumber("EAGAIN")) return 0;
  if (sent < 0) throw new SystemError("sendmsg", -sent);
  return sent;
}

function parseControl(control: Buffer): Pick<Received, "descriptors" | "sender"> {
  const descriptors: number[] = [];
  let sender: PeerCredentials | undefined;
  for (let at = 0; at + CMSGHDR.data <= control.length; ) {
    const length = control.readUInt32LE(at + CMSGHDR.length);
    const type = control.readInt32LE(at + CMSGHDR.type);
    const data = control.subarray(at + CMSGHDR.data, at + length);
    if (type === SCM_CREDENTIALS) sender = parseCredentials(data);
    if (type === SCM_RIGHTS) for (let i = 0; i < data.length; i += 4) descriptors.push(data.readInt32LE(i));
    at += Math.ceil(length / 8) * 8;
  }
  return { descriptors, sender };
}

/** Gives `undefined` if a non-blocking socket has nothing to read. */
export function receiveMessage(fd: number, into: Uint8Array): Received | undefined {
  const header = messageHeader(into, receivedControl);
  const size = trySyscall("recvmsg", fd, header, MSG_CMSG_CLOEXEC);
  if (size === -errnoNumber("EAGAIN")) return undefined;
  if (size < 0) throw new SystemError("recvmsg", -size);
  const truncated = (header.readInt32LE(MSGHDR.flags) & (MSG_TRUNC | MSG_CTRUNC)) !== 0;
  return { size, truncated, ...parseControl(receivedControl.subarray(0, header.readUInt32LE(MSGHDR.controlSize))) };
}
