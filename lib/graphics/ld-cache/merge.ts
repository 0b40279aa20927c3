// The container's ld.so.cache, made without ldconfig, which would open every library of the runtime.
import { basename } from "../../sys/path-names.ts";
import type { Tree } from "../../tree/tree.ts";
import { ABIS, type Abi } from "../abi.ts";
import { LibraryFinder } from "../libraries/finder.ts";
import { aliasDirectory, type GraphicsStack, libraryDirectory } from "../stack.ts";
import { type LdCache, loaderConfiguration } from "./configuration.ts";
import { type CacheEntry, encodeLdCache } from "./format.ts";

/** Marks an entry that refers to a table of glibc-hwcaps directories, which we do not carry over. */
const HWCAPS_EXTENSION = 1n << 62n;
const LIBRARY_NAME = /^(lib|ld-).*\.so/;

/** Whether ldconfig would add an entry for a file that the cache does not lead to. */
function hasUnlistedLibrary(finder: LibraryFinder, cache: LdCache, listedFiles: ReadonlySet<unknown>): boolean {
  const { tree, abi } = finder;
  const names = new Set(cache.entries.filter(({ flags }) => abi.cacheFlags.includes(flags)).map(({ name }) => name));
  const isUnlisted = (directory: string, name: string): boolean => {
    const path = `${directory}/${name}`;
    if (!LIBRARY_NAME.test(name) || names.has(name) || listedFiles.has(tree.realPath(path))) return false;
    const library = finder.find(path);
    return library !== undefined && (library.soname ?? name) === name;
  };
  return finder.directories.some((directory) =>
    [...tree.entries(directory).keys()].some((name) => isUnlisted(directory, name)),
  );
}

/** Copies and archives falsify modification times, so only the names are trusted. */
function isStale(runtime: Tree, cache: LdCache): boolean {
  const finders = ABIS.filter(({ loader }) => runtime.resolve(loader)).map((abi) => new LibraryFinder(runtime, abi));
  const listedFiles = new Set(cache.entries.map(({ path }) => runtime.realPath(path)));
  return listedFiles.has(undefined) || finders.some((finder) => hasUnlistedLibrary(finder, cache, listedFiles));
}

function overridingEntries(stack: GraphicsStack, abi: Abi): CacheEntry[] {
  return [libraryDirectory(abi.tuple), aliasDirectory(abi.tuple)].flatMap((directory) =>
    stack.overrides
      .filter(({ path }) => path.startsWith(directory) && path.lastIndexOf("/") === directory.length)
      .map(({ path }) => ({ name: basename(path), path, flags: abi.cacheFlags[0], hardware: 0n })),
  );
}

/** Gives `undefined` where the runtime's own cache cannot serve: it is absent, damaged or stale. */
export function mergedLdCache(runtime: Tree, stack: GraphicsStack): Uint8Array | undefined {
  const { cache } = loaderConfiguration(runtime);
  if (!cache || cache.entries.some(({ hardware }) => (hardware & HWCAPS_EXTENSION) !== 0n)) return undefined;
  if (isStale(runtime, cache)) return undefined;

  const overrides = ABIS.flatMap((abi) => overridingEntries(stack, abi));
  const identity = ({ name, flags }: CacheEntry): string => `${flags}/${name}`;
  const overridden = new Set(overrides.map(identity));
  const remaining = cache.entries.filter((entry) => !overridden.has(identity(entry)));
  return encodeLdCache([...overrides, ...remaining]);
}
