// Work on trees that may need every id of the container. An ordinary user has those only in a user namespace,
// which this threaded process cannot enter, so there the work is left to a second Vessel that starts inside.

import { descriptorPath } from "../../sys/descriptors.ts";
import { isSystemError, orUndefined } from "../../sys/errno.ts";
import { rename } from "../../sys/files.ts";
import { removeEntry } from "../../sys/remove-tree.ts";
import { copyTree } from "../../tree/copy.ts";
import { removeCgroup } from "../cgroups/files.ts";
import { openUpTop } from "./top-mode.ts";

export const WORKER_COMMAND = "spawn-worker";
/** The descriptor of the directory in which that second Vessel acts. */
export const WORKER_DIRECTORY = 3;
export const WORKER_TASKS = ["remove", "remove-cgroup", "copy", "open-up", "publish"] as const;
export type WorkerTask = (typeof WORKER_TASKS)[number];

/** If another run was quicker, its tree is as good as ours. */
function publish(copy: string, target: string): void {
  try {
    orUndefined(() => rename(copy, target, "fail"), "EEXIST");
  } catch (error) {
    // NFS and some of FUSE know only the plain rename, which replaces no directory that holds anything.
    if (!isSystemError(error, "EINVAL")) throw error;
    orUndefined(() => rename(copy, target), "EEXIST", "ENOTEMPTY");
  }
}

/** Acts on `name` in the open directory `parent`. `path` is the source of "copy", and the target of "publish". */
export function doTask(task: WorkerTask, parent: number, name: string, path = ""): void {
  if (task === "copy") copyTree(path, parent, name, { keepsOwners: true });
  else if (task === "open-up") openUpTop(`${descriptorPath(parent)}/${name}`);
  else if (task === "publish") publish(`${descriptorPath(parent)}/${name}`, path);
  else if (task === "remove") removeEntry(parent, name);
  else removeCgroup(parent, name);
}
