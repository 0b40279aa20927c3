// Work on trees that may need every id of the container. An ordinary user has those only in a user namespace,
// which this threaded process cannot enter, so there the work is left to a second Vessel that starts inside.

import { removeEntry } from "../../sys/remove-tree.ts";
import { copyTree } from "../../tree/copy.ts";
import { removeCgroup } from "../cgroups/files.ts";

export const WORKER_COMMAND = "spawn-worker";
/** The descriptor of the directory in which that second Vessel acts. */
export const WORKER_DIRECTORY = 3;
export const WORKER_TASKS = ["remove", "remove-cgroup", "copy"] as const;
export type WorkerTask = (typeof WORKER_TASKS)[number];

/** Acts on `name` in the open directory `parent`. Only "copy" has a source. */
export function doTask(task: WorkerTask, parent: number, name: string, source = ""): void {
  if (task === "copy") copyTree(source, parent, name, { keepsOwners: true });
  else if (task === "remove") removeEntry(parent, name);
  else removeCgroup(parent, name);
}
