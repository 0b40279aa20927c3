// Finds a tree in the directory of machines, and takes hold of it.

import { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { didYouMean } from "../../cli/suggest.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { isPrivileged } from "../../plan/namespaces.ts";
import { orUndefined } from "../../sys/errno.ts";
import { listDirectory, realPath } from "../../sys/files.ts";
import type { LockMode } from "../../sys/locks.ts";
import { readMountTable } from "../../sys/mount-table.ts";
import { isWithin, join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { isDirectory } from "../../sys/status.ts";
import { holderOfName, machinesDirectory } from "../root/locate.ts";
import { isTreeLocked, tryLockStoredTree } from "../root/locks.ts";
import { checkTreeName, isTreeName } from "./names.ts";

export interface StoredTree {
  readonly name: string;
  /** Its entry in the directory of machines. */
  readonly path: string;
  /** The tree itself. It differs from `path` only where that is a link. */
  readonly root: string;
}

export function storedTrees(environment: Environment): StoredTree[] {
  const directory = realPath(machinesDirectory(environment)) ?? machinesDirectory(environment);
  return (orUndefined(() => listDirectory(directory), "ENOENT") ?? []).flatMap(({ name }) => {
    const path = join(directory, name);
    return isTreeName(name) && isDirectory(path) ? [{ name, path, root: realPath(path) ?? path }] : [];
  });
}

export function findStoredTree(name: string, action: string, environment: Environment): StoredTree {
  checkTreeName(name);
  const trees = storedTrees(environment);
  const found = trees.find((tree) => tree.name === name);
  if (found) return found;
  const other = holderOfName(name, environment);
  const names = trees.map((tree) => tree.name);
  throw new VesselError(`${action}: there is no tree of that name in ${quote(machinesDirectory(environment))}`, {
    code: "ROOT_MISSING",
    remedy: other
      ? `The name belongs to ${quote(other)}, which this command does not handle`
      : (didYouMean(name, names) ?? '"vessel machines" lists them'),
  });
}

function inUse(name: string, action: string): VesselError {
  const remedy = `If it is running, stop it with "vessel stop ${name}"`;
  return new VesselError(`${action}: it is in use`, { code: "ROOT_BUSY", remedy });
}

export function refuseInUse({ name, root }: StoredTree, action: string): void {
  if (isTreeLocked(root)) throw inUse(name, action);
}

/** Keeps machines from starting on the tree, or with "shared" from writing to it, until `cleanup` runs. */
export function holdTree({ name, root }: StoredTree, mode: LockMode, action: string, cleanup: Cleanup): void {
  if (!tryLockStoredTree(root, mode, !isPrivileged(), cleanup)) throw inUse(name, action);
}

/** What is mounted in a tree is not a part of it, and hides a part that is. */
export function refuseMounts(root: string, action: string, isTopAllowed: boolean): void {
  const mount = readMountTable().find(({ path }) => isWithin(path, root) && !(isTopAllowed && path === root));
  if (!mount) return;
  throw new VesselError(`${action}: something is mounted on ${quote(mount.path)}`, {
    code: "ROOT_HAS_MOUNTS",
    remedy: "Unmount it first",
  });
}
