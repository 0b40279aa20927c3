import { ownIds } from "../../sys/self.ts";
import { statusOf } from "../../sys/status.ts";

/** A socket of the desktop, and how a container with a /run of its own gets to it. */
export interface DesktopService {
  /** On the host, where it need not be yet. */
  readonly socket: string;
  /** In the container. */
  readonly target: string;
  /** Further names in the container. */
  readonly aliases?: readonly string[];
  /** Clients that get none of these look for the socket under its usual name. */
  readonly variables?: Readonly<Record<string, string>>;
  /** Contents by path. */
  readonly files?: Readonly<Record<string, string>>;
}

export function containerRuntimeDirectory(): string {
  return `/run/user/${ownIds().uid}`;
}

export function isSocket(path: string | undefined): path is string {
  return path !== undefined && statusOf(path)?.type === "socket";
}

export function presentSockets(services: readonly DesktopService[]): string[] {
  return services.map(({ socket }) => socket).filter(isSocket);
}
