// Tells the container's loader where the libraries are. LD_LIBRARY_PATH would beat a game's DT_RUNPATH and the
// directories that its script appends, so ld.so.cache does this wherever it can.

import { ldConfiguration, RUNTIME_CONFIGURATION } from "../../adverb/ld-cache.ts";
import { ABIS, type Abi } from "../../graphics/abi.ts";
import { CACHE_PATHS, CONF_PATHS, cachePathOfLoader } from "../../graphics/ld-cache/configuration.ts";
import { libraryDirectoriesOf, mergedLdCache } from "../../graphics/merged-ld-cache.ts";
import { aliasDirectory, type GraphicsStack, libraryDirectory } from "../../graphics/stack.ts";
import type { Step } from "../../plan/steps.ts";
import { decode } from "../../sys/bytes.ts";
import { basename, dirname, join } from "../../sys/paths.ts";
import { resolveAllowingMissing } from "../../tree/missing-paths.ts";
import type { Tree } from "../../tree/tree.ts";
import { link } from "../steps.ts";
import type { Patch } from "./patch.ts";

const [LD_CACHE, CLEAR_LINUX_CACHE, ...EXHERBO_CACHES] = CACHE_PATHS;
/** Anywhere else, such as in /nix/store, a share of the provider's may cover what we add. */
const PATCHABLE = /^\/(etc|usr|var\/(cache|lib))\//;

export interface Captured {
  readonly stack: GraphicsStack;
  readonly provider: Tree;
  readonly providerMount: string;
}

export interface LoaderFiles {
  /** To follow the patch's mounts. */
  readonly steps: readonly Step[];
  readonly libraryPath: readonly string[];
}

export function readText(tree: Tree, path: string): string {
  return decode(tree.read(path) ?? new Uint8Array());
}

/** Where the loader that won looks for its cache. */
function cachePathInUse(abi: Abi, runtime: Tree, { stack, provider, providerMount }: Captured): string {
  const own = runtime.realPath(abi.loader);
  const target = stack.replacements.find(({ path }) => path === own)?.link;
  if (target === undefined) return cachePathOfLoader(runtime, abi.loader);
  return cachePathOfLoader(
    provider,
    target.startsWith(`${providerMount}/`) ? target.slice(providerMount.length) : target,
  );
}

function inRuntime(runtime: Tree, path: string): string {
  return join(resolveAllowingMissing(runtime, dirname(path)).path, basename(path));
}

/** For an ldconfig or an adverb that regenerates the cache inside. */
function addConfiguration(patch: Patch, runtime: Tree, overrides: readonly string[]): void {
  const [usual] = CONF_PATHS;
  for (const path of CONF_PATHS) {
    const text = readText(runtime, path) || readText(runtime, usual);
    // An "include" may be relative to the file.
    const anchored = text.replace(
      /^(\s*include\s+)(?=[^/\s])/gm,
      `$1${dirname(runtime.resolve(path) ? path : usual)}/`,
    );
    patch.addFile(inRuntime(runtime, path), ldConfiguration(overrides, anchored));
  }
  patch.addFile(join(dirname(usual), RUNTIME_CONFIGURATION), ldConfiguration(overrides, readText(runtime, usual)));
}

export function addLoaderFiles(patch: Patch, runtime: Tree, captured: Captured | undefined): LoaderFiles {
  const hasNoNeed = runtime.locateFile(LD_CACHE) !== undefined || runtime.typeOf("/sbin/ldconfig") === undefined;
  if (!captured && hasNoNeed) return { steps: [], libraryPath: [] };
  const abis = ABIS.filter(({ tuple }) => captured?.stack.tuples.includes(tuple));
  addConfiguration(patch, runtime, captured?.stack.tuples.map(libraryDirectory) ?? []);
  patch.addFile(LD_CACHE, mergedLdCache(runtime, captured?.stack.overrides ?? []));
  for (const path of EXHERBO_CACHES) patch.addLink(path, LD_CACHE);

  const libraryPath: string[] = [];
  for (const abi of abis) {
    const path = captured ? cachePathInUse(abi, runtime, captured) : LD_CACHE;
    const aliases = aliasDirectory(abi.tuple);
    if (PATCHABLE.test(path)) libraryPath.push(aliases);
    else libraryPath.push(libraryDirectory(abi.tuple), aliases, ...libraryDirectoriesOf(runtime, abi));
    if (PATCHABLE.test(path) && path !== CLEAR_LINUX_CACHE) patch.addLink(inRuntime(runtime, path), LD_CACHE);
  }
  // The patch hides the runtime's directory of that name, which often only root may enter.
  return { steps: [link(CLEAR_LINUX_CACHE, LD_CACHE)], libraryPath };
}
