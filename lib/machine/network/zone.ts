// A zone is a bridge that exists for as long as a container is attached to it.

import { O_NOFOLLOW } from "../../sys/architecture.ts";
import { close, closing, O_CREAT, O_RDWR, open } from "../../sys/descriptors.ts";
import { makeDirectories, removeFile } from "../../sys/files.ts";
import { waitForLock } from "../../sys/locks.ts";
import { dirname } from "../../sys/paths.ts";
import { descriptorStatus } from "../../sys/status.ts";
import { deleteLink, findLink, listLinks } from "./links.ts";
import type { NetworkNamespace } from "./namespace.ts";

/** Shared with systemd-nspawn, whose containers may be in the same zones. */
const ZONE_LOCK = "/run/systemd/nspawn-network-zone";

function takeLock(): number {
  for (;;) {
    const fd = open(ZONE_LOCK, O_RDWR | O_CREAT | O_NOFOLLOW, 0o600);
    waitForLock(fd, "exclusive");
    // Each holder unlinks the file, and a lock on an unlinked file keeps nobody out.
    if (descriptorStatus(fd).links > 0) return fd;
    close(fd);
  }
}

/** Keeps a container that leaves from deleting the bridge which another is about to join. */
export function withZoneLock<T>(work: () => T): T {
  makeDirectories(dirname(ZONE_LOCK));
  return closing(takeLock(), () => {
    try {
      return work();
    } finally {
      removeFile(ZONE_LOCK);
    }
  });
}

export function removeZoneIfEmpty(host: NetworkNamespace, bridgeName: string): void {
  withZoneLock(() => {
    const bridge = findLink(host, bridgeName);
    if (bridge?.kind !== "bridge") return;
    if (!listLinks(host).some((link) => link.master === bridge.index)) deleteLink(host, bridge);
  });
}
