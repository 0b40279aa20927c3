// Work is done once. A damaged, read-only or full cache costs time, never a launch.

import { VesselError } from "../cli/errors.ts";
import { log } from "../cli/log.ts";
import { quote } from "../cli/quote.ts";
import { VERSION } from "../cli/version.ts";
import { errnoNumber, isSystemError, SystemError } from "../sys/errno.ts";
import { makeDirectories, realPath } from "../sys/files.ts";
import type { Environment } from "../sys/self.ts";
import { exists } from "../sys/status.ts";
import { cacheDirectories } from "./directories.ts";
import { builderLockOf, type CacheEntry, checksum, openEntry, RECORD_FORMAT } from "./entry.ts";
import { type Recipe, requireExecutableRoot } from "./recipe.ts";

/** The entries that one launch uses. */
export class Cache {
  /** Descriptors for the supervisor to hold, so that no entry is collected under a running command. */
  readonly locks: number[] = [];
  readonly #environment: Environment;
  readonly #firstRoot: string | undefined;
  readonly #untidyRoots = new Set<string>();

  /** `firstRoot` is tried before the usual places. */
  constructor(environment: Environment, firstRoot?: string) {
    this.#firstRoot = firstRoot;
    this.#environment = environment;
  }

  async obtain<Value>(recipe: Recipe<Value>): Promise<CacheEntry<Value>> {
    const key = JSON.stringify([VERSION, RECORD_FORMAT, recipe.key]);
    const name = `${recipe.kind}-${checksum(key)}`;
    const problems: string[] = [];
    for (const root of this.#roots(recipe)) {
      try {
        const entry = await this.#obtainIn(root, name, key, recipe);
        this.locks.push(entry.lock);
        return entry;
      } catch (error) {
        if (!isSystemError(error)) throw error;
        problems.push(`${quote(root)}: ${error.message}`);
        log.info(`Cannot use the cache in ${problems.at(-1)}`);
      }
    }
    throw new VesselError(`Cannot store the ${recipe.kind} anywhere: ${problems[0] ?? "no directory is writable"}`, {
      code: "CACHE_UNAVAILABLE",
      remedy: "Free some space, or set XDG_CACHE_HOME to a directory that you own",
    });
  }

  /** Collects garbage where entries were added. A warm launch does nothing here. */
  async tidy(): Promise<void> {
    for (const root of this.#untidyRoots) (await import("./collect.ts")).collect(root, "stale");
  }

  *#roots({ preferredRoot }: Recipe<unknown>): Generator<string> {
    if (preferredRoot !== undefined) yield preferredRoot;
    yield* this.#ownRoots("create");
  }

  *#ownRoots(missing: "create" | "skip"): Generator<string> {
    if (this.#firstRoot !== undefined) yield this.#firstRoot;
    yield* cacheDirectories(this.#environment, missing);
  }

  /** A preferred place that has failed half way, as one without links does, must not be tried at every launch. */
  #findInCache<Value>(name: string, key: string): CacheEntry<Value> | undefined {
    for (const root of this.#ownRoots("skip")) {
      const found = openEntry<Value>(realPath(root) ?? root, name, key);
      if (found) return found;
    }
    return undefined;
  }

  async #obtainIn<Value>(root: string, name: string, key: string, recipe: Recipe<Value>): Promise<CacheEntry<Value>> {
    makeDirectories(root, 0o700);
    if (recipe.isExecuted) requireExecutableRoot(root);
    const realRoot = realPath(root) ?? root;
    if (recipe.unusableRoots?.test(realRoot)) throw new SystemError("open", errnoNumber("EINVAL"), root);
    const found = openEntry<Value>(realRoot, name, key);
    // A builder's lock outlives it only if it was killed, or kept from tidying by other launches.
    const isUntidy = !found || exists(builderLockOf(realRoot, name));
    if (isUntidy && root !== recipe.preferredRoot) this.#untidyRoots.add(realRoot);
    if (found) return found;
    const elsewhere = root === recipe.preferredRoot ? this.#findInCache<Value>(name, key) : undefined;
    if (elsewhere) return elsewhere;
    log.debug(`Preparing the ${recipe.kind} in ${quote(realRoot)}`);
    return (await import("./build.ts")).buildEntry(realRoot, name, key, recipe);
  }
}
