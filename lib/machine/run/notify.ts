// sd_notify(3), in both directions: from the container's PID 1 to us, and from us to whoever started us.
import { decode, encode } from "../../sys/bytes.ts";
import { AT_FDCWD, close, closing, descriptorPath, O_PATH, open, POLLIN } from "../../sys/descriptors.ts";
import { orUndefined } from "../../sys/errno.ts";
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
import type { Machine } from "../machine.ts";
import type { Owner } from "../users/identity.ts";

const LONGEST_MESSAGE = 4096;

/** The service manager that started us, if one did. */
export class ServiceManager {
  readonly #address: string | undefined;

  constructor(machine: Machine) {
    const { environment, loop } = machine;
    this.#address = environment.get("NOTIFY_SOCKET");
    const period = Number(environment.get("WATCHDOG_USEC")) / 2000;
    const isWatched = period > 0 && Number(environment.get("WATCHDOG_PID") ?? process.pid) === process.pid;
    const reassure = (): void => {
      this.tell("WATCHDOG=1");
      loop.after(Math.min(period, 2 ** 30), reassure);
    };
    if (isWatched && !machine.isDryRun) reassure();
  }

  tell(...lines: string[]): void {
    const address = this.#address;
    if (!address) return;
    orUndefined(() => closing(connectSocket(address, SOCK_DGRAM), (fd) => sendMessage(fd, encode(lines.join("\n")))));
  }
}

function bindNotifySocket(directory: string, owner: Owner | undefined): number {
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

/** Makes the container's socket in `directory`, and passes on what `leader` says there. */
export function relayNotifications(
  machine: Machine,
  manager: ServiceManager,
  directory: string,
  root: Owner,
  leader: number,
): void {
  const socket = machine.untilReboot.closeLater(bindNotifySocket(directory, machine.isRootless ? undefined : root));
  const bytes = Buffer.alloc(LONGEST_MESSAGE);
  machine.untilReboot.defer(() => machine.loop.unwatch(socket));
  machine.loop.watch(socket, POLLIN, () => {
    const message = receiveMessage(socket, bytes);
    for (const fd of message?.descriptors ?? []) close(fd);
    if (!message || message.truncated || message.sender?.pid !== leader) return;
    for (const line of decode(bytes.subarray(0, message.size)).split("\n")) {
      if (line === "READY=1") manager.tell(line);
      if (line.startsWith("STATUS=")) manager.tell(line.replace("=", "=Container running: "));
    }
  });
}
