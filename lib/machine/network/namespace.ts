// A network namespace that we hold open, and can reach into.

import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import type { Step } from "../../plan/steps.ts";
import { close, closing, O_NONBLOCK, O_RDONLY, open } from "../../sys/descriptors.ts";
import { syscall, trySyscall } from "../../sys/syscall.ts";
import { NETLINK_ROUTE, NetlinkSocket } from "./netlink.ts";

const CLONE_NEWNET = 0x40000000;
const NS_GET_NSTYPE = 0xb703;
export const OWN_NAMESPACE = "/proc/thread-self/ns/net";

export class NetworkNamespace {
  readonly fd: number;
  readonly route: NetlinkSocket;

  constructor(path: string) {
    this.fd = open(path, O_RDONLY);
    this.route = this.openSocket(NETLINK_ROUTE);
  }

  /** A network namespace belongs to a thread, so ours can step in and out while the runtime's others stay. */
  openSocket(protocol: number, groups = 0): NetlinkSocket {
    return closing(open(OWN_NAMESPACE, O_RDONLY), (home) => {
      syscall("setns", this.fd, CLONE_NEWNET);
      try {
        return new NetlinkSocket(protocol, groups);
      } finally {
        syscall("setns", home, CLONE_NEWNET);
      }
    });
  }

  close(): void {
    this.route.close();
    close(this.fd);
  }
}

/** For --network-namespace-path. The namespace stays open until `cleanup` runs. */
export function joinNetworkStep(path: string, cleanup: Cleanup): Step {
  const action = `Cannot join the network namespace ${quote(path)}`;
  const details = {
    code: "NAMESPACE_FAILED",
    remedy: "Give a file such as /run/netns/NAME or /proc/PID/ns/net",
  } as const;
  const fd = cleanup.closeLater(attempt(action, details, () => open(path, O_RDONLY | O_NONBLOCK)));
  if (trySyscall("ioctl", fd, NS_GET_NSTYPE) !== CLONE_NEWNET)
    throw new VesselError(`${action}: the file is not a network namespace`, details);
  return { op: "join", fd, namespaces: ["network"], failure: { action } };
}
