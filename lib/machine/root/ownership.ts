import { ownIds } from "../../sys/self.ts";
import { statusOf } from "../../sys/status.ts";
import { copyTree } from "../../tree/copy.ts";
import type { Authority } from "../authority.ts";
import type { Machine } from "../machine.ts";

/** Whether an ordinary user is running somebody else's tree, whose owners have no ids in the container. */
export function isForeign(machine: Machine, tree: string): boolean {
  return machine.isRootless && statusOf(tree)?.uid !== ownIds().uid;
}

/** Copies a tree to `name` in the open directory `parent`. The copy of a foreign one is all the user's. */
export function duplicateTree(
  machine: Machine,
  authority: Authority,
  tree: string,
  parent: number,
  name: string,
): void {
  if (!isForeign(machine, tree)) authority.copy(tree, parent, name);
  else copyTree(tree, parent, name, { keepsOwners: false, checkpoint: () => machine.throwIfStopped() });
}
