// Makes user namespaces and gives them their ids.

import { attempt } from "../../cli/errors.ts";
import { userNamespaceFailure } from "../../plan/namespaces.ts";
import { withPausedHelper } from "../../plan/rendezvous.ts";
import { closing, O_RDONLY, O_WRONLY, open, writeAll } from "../../sys/descriptors.ts";
import type { IdMaps } from "../../sys/id-maps.ts";
import { formatMap } from "../../sys/id-maps.ts";

export function writeProcessFile(pid: number, name: string, content: string): void {
  closing(open(`/proc/${pid}/${name}`, O_WRONLY), (fd) => writeAll(fd, content));
}

export function writeMaps(pid: number, { uids, gids }: IdMaps): void {
  const details = {
    code: "ID_MAP_FAILED",
    remedy: "The ids must be among those that Vessel's own namespace has",
  } as const;
  attempt("Cannot give the container its ids", details, () => {
    writeProcessFile(pid, "uid_map", formatMap(uids));
    writeProcessFile(pid, "gid_map", formatMap(gids));
  });
}

/** Returns a descriptor of a new namespace, to which `map` has given ids by way of a process inside. */
export function createUserNamespace(map: (pid: number) => void): number {
  return withPausedHelper([{ op: "unshare", namespaces: ["user"], failure: userNamespaceFailure() }], (pid) => {
    map(pid);
    return open(`/proc/${pid}/ns/user`, O_RDONLY);
  });
}
