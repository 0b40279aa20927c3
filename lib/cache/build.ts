// Makes a new entry, which appears in one step or not at all.

import { close, writeAll } from "../sys/descriptors.ts";
import { orUndefined } from "../sys/errno.ts";
import { listIfPresent, makeDirectory, makeSymlink, randomHex, replaceAtomically } from "../sys/files.ts";
import { type LockMode, waitForLock } from "../sys/locks.ts";
import { basename, join } from "../sys/paths.ts";
import { removeTree } from "../sys/remove-tree.ts";
import { linkStatusOf } from "../sys/status.ts";
import {
  builderLockOf,
  type CacheEntry,
  encodeRecord,
  openEntry,
  openLockFile,
  RECORD_NAME,
  ROOT_LOCK_NAME,
} from "./entry.ts";
import { Inputs } from "./inputs.ts";
import type { Recipe } from "./recipe.ts";

/** What was made counts as an input too, so that damage to it is noticed. A directory vouches for its links. */
function noteOutputs(directory: string, inputs: Inputs, depth: number): void {
  inputs.note(directory);
  if (depth === 0) return;
  for (const { name, type } of listIfPresent(directory)) {
    if (type === "directory") noteOutputs(join(directory, name), inputs, depth - 1);
    if (type === "file" && name !== RECORD_NAME) inputs.note(join(directory, name));
  }
}

async function fill<Value>(directory: string, key: string, recipe: Recipe<Value>): Promise<CacheEntry<Value>> {
  const lock = openLockFile(join(directory, RECORD_NAME));
  try {
    waitForLock(lock, "shared");
    const inputs = new Inputs();
    const value = await recipe.build(directory, inputs);
    noteOutputs(directory, inputs, recipe.checkedDepth ?? Number.POSITIVE_INFINITY);
    writeAll(lock, encodeRecord({ key, value }, inputs.stamps));
    return { directory, value, lock };
  } catch (error) {
    close(lock);
    throw error;
  }
}

async function publish<Value>(link: string, key: string, recipe: Recipe<Value>): Promise<CacheEntry<Value>> {
  const directory = `${link}-${randomHex(6)}`;
  makeDirectory(directory);
  try {
    const entry = await fill(directory, key, recipe);
    if (linkStatusOf(link)?.type === "directory") removeTree(link);
    replaceAtomically(link, (temporary) => makeSymlink(basename(directory), temporary));
    return entry;
  } catch (error) {
    orUndefined(() => removeTree(directory));
    throw error;
  }
}

async function holding<T>(path: string, mode: LockMode, work: () => Promise<T>): Promise<T> {
  const fd = openLockFile(path);
  try {
    waitForLock(fd, mode);
    return await work();
  } finally {
    close(fd);
  }
}

/** Of many launches that need the same entry, one builds it and the others wait for that. */
export function buildEntry<Value>(
  root: string,
  name: string,
  key: string,
  recipe: Recipe<Value>,
): Promise<CacheEntry<Value>> {
  const buildOnce = async (): Promise<CacheEntry<Value>> =>
    openEntry<Value>(root, name, key) ?? publish(join(root, name), key, recipe);
  return holding(join(root, ROOT_LOCK_NAME), "shared", () =>
    holding(builderLockOf(root, name), "exclusive", buildOnce),
  );
}
