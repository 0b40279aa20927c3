// sd_notify(3), in both directions: from the container's PID 1 to us, and from us to whoever started us.
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { decode, encode } from "../../sys/bytes.ts";
import { AT_FDCWD, close, closing, descriptorPath, O_PATH, open, POLLIN } from "../../sys/descriptors.ts";
import { orUndefined } from "../../sys/errno.ts";
import type { EventLoop } from "../../sys/event-loop.ts";
import type { Owner } from "../../sys/id-maps.ts";
import type { Environment } from "../../sys/self.ts";
import {
  bindSocket,
  connectSocket,
  receiveCredentials,
  receiveMessage,
  SOCK_DGRAM,
  SOCK_NONBLOCK,
  sendMessage,
} from "../../sys/sockets.ts";
import { syscall } from "../../sys/syscall.ts";

const LONGEST_MESSAGE = 4096;
/** More than the kernel queues. The limit keeps a process that outlives the leader from delaying our exit. */
const MOST_LAST_MESSAGES = 4096;
const LONGEST_TIMER = 2 ** 30;

/** The service manager that started us, if one did. */
export class ServiceManager {
  readonly #address: string | undefined;
  readonly #watchdogMilliseconds: number;

  constructor(environment: Environment) {
    this.#address = environment.get("NOTIFY_SOCKET");
    const isWatched = Number(environment.get("WATCHDOG_PID") ?? process.pid) === process.pid;
    this.#watchdogMilliseconds = isWatched ? Number(environment.get("WATCHDOG_USEC")) / 1000 : 0;
  }

  /** Tells the manager's watchdog that we are alive, for as long as `loop` runs. */
  feedWatchdog(loop: EventLoop): void {
    if (!(this.#watchdogMilliseconds > 0)) return;
    this.tell("WATCHDOG=1");
    loop.after(Math.min(this.#watchdogMilliseconds / 2, LONGEST_TIMER), () => this.feedWatchdog(loop));
  }

  tell(...lines: string[]): void {
    this.tellWithDescriptors(lines, []);
  }

  tellWithDescriptors(lines: readonly string[], descriptors: readonly number[]): void {
    const address = this.#address;
    if (!address) return;
    const send = (fd: number): number => sendMessage(fd, encode(lines.join("\n")), descriptors);
    orUndefined(() => closing(connectSocket(address, SOCK_DGRAM), send));
  }
}

function passOn(lines: readonly string[], descriptors: readonly number[], manager: ServiceManager): void {
  for (const line of lines) {
    if (line === "READY=1") manager.tell(line);
    if (line.startsWith("STATUS=")) manager.tell(line.replace("=", "=Container running: "));
  }
  // The manager's file descriptor store keeps these across a restart of the container.
  const details = lines.filter((line) => /^(FDNAME|FDPOLL)=/.test(line));
  if (lines.includes("FDSTOREREMOVE=1")) manager.tell("FDSTOREREMOVE=1", ...details);
  else if (lines.includes("FDSTORE=1")) manager.tellWithDescriptors(["FDSTORE=1", ...details], descriptors);
}

export function bindNotifySocket(directory: string, owner: Owner | undefined): number {
  // The directory's own path may be too long for a socket's address.
  return closing(open(directory, O_PATH), (fd) => {
    const path = `${descriptorPath(fd)}/notify`;
    const socket = bindSocket(path, SOCK_DGRAM | SOCK_NONBLOCK);
    // PID 1 may be any user's, and nobody else is listened to.
    syscall("fchmodat", AT_FDCWD, path, 0o777);
    if (owner) syscall("fchownat", AT_FDCWD, path, owner.uid, owner.gid, 0);
    receiveCredentials(socket);
    return socket;
  });
}

/** Takes over `socket`, and passes on what `leader` says there. */
export function relayNotifications(
  socket: number,
  leader: number,
  manager: ServiceManager,
  loop: EventLoop,
  cleanup: Cleanup,
): void {
  const bytes = Buffer.alloc(LONGEST_MESSAGE);
  const relayOne = (): boolean => {
    const message = receiveMessage(socket, bytes);
    if (!message) return false;
    if (!message.truncated && message.sender?.pid === leader)
      passOn(decode(bytes.subarray(0, message.size)).split("\n"), message.descriptors, manager);
    for (const fd of message.descriptors) close(fd);
    return true;
  };
  cleanup.closeLater(socket);
  cleanup.defer(() => {
    loop.unwatch(socket);
    // The leader may have ended before we read its last messages, such as those that store descriptors.
    for (let count = 0; count < MOST_LAST_MESSAGES; count++) if (!relayOne()) break;
  });
  loop.watch(socket, POLLIN, relayOne);
}
