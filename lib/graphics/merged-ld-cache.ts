// The container's ld.so.cache. ldconfig may be missing, would open every library of the runtime, and would put the
// runtime's builds for particular processors before the overrides.
import { basename } from "../sys/paths.ts";
import type { Tree } from "../tree/tree.ts";
import { ABIS, type Abi } from "./abi.ts";
import { inspectElf } from "./elf/image.ts";
import { hwcapsDirectories, loaderConfiguration } from "./ld-cache/configuration.ts";
import { encodeLdCache, HWCAPS_EXTENSION, type LdCacheEntry } from "./ld-cache/format.ts";
import { LibraryFinder } from "./libraries/finder.ts";
import { type Addition, aliasDirectory, libraryDirectory } from "./stack.ts";

const LIBRARY_NAME = /\.so(\.|$)/;

/** In the order of ldconfig. */
export function libraryDirectoriesOf(runtime: Tree, abi: Abi): string[] {
  const { directories } = new LibraryFinder(runtime, abi);
  const configured = loaderConfiguration(runtime).directories.flatMap((path) => runtime.realPath(path) ?? []);
  return [...new Set([...configured.filter((path) => directories.includes(path)), ...directories])];
}

/** The file is not noted as an input, or every launch would check it: its directory vouches for it. */
function isLibraryOf(abi: Abi, runtime: Tree, realPath: string): boolean {
  if (realPath.includes(`/${abi.tuple}/`)) return true;
  return inspectElf(runtime.hostPath(realPath), (image) => image.isOf(abi) && image.isLibrary) === true;
}

/**
 * The runtime's cache, less what is gone, and with every other name in its directories. Its own loader finds a name
 * such as libfoo.so there without the cache, but that of another distribution looks elsewhere.
 */
function runtimeEntries(runtime: Tree, abi: Abi): LdCacheEntry[] {
  const directories = libraryDirectoriesOf(runtime, abi);
  const cached = loaderConfiguration(runtime).cache?.entries.filter(({ flags }) => abi.cacheFlags.includes(flags));
  const realPaths = cached?.map(({ path }) => runtime.realPath(path)) ?? [];
  const entries = cached?.filter((_, index) => realPaths[index] !== undefined) ?? [];
  const listedFiles = new Set(realPaths);
  const addUnlisted = (places: readonly string[], hardware: bigint): void => {
    const names = new Set(entries.filter((entry) => entry.hardware === hardware).map(({ name }) => name));
    for (const directory of places) {
      for (const name of runtime.entries(directory).keys()) {
        const path = `${directory}/${name}`;
        if (names.has(name) || listedFiles.has(path) || !LIBRARY_NAME.test(name)) continue;
        const file = runtime.resolve(path);
        if (file?.type !== "file" || !(listedFiles.has(file.path) || isLibraryOf(abi, runtime, file.path))) continue;
        entries.push({ name, path, flags: abi.cacheFlags[0], hardware });
        if (hardware === 0n) names.add(name);
      }
    }
  };
  addUnlisted(directories, 0n);
  addUnlisted(hwcapsDirectories(runtime, directories), HWCAPS_EXTENSION);
  return entries;
}

function overridingEntries(overrides: readonly Addition[], abi: Abi): LdCacheEntry[] {
  return [libraryDirectory(abi.tuple), aliasDirectory(abi.tuple)].flatMap((directory) =>
    overrides
      .filter(({ path }) => path.startsWith(directory) && path.lastIndexOf("/") === directory.length)
      .map(({ path }) => ({ name: basename(path), path, flags: abi.cacheFlags[0], hardware: 0n })),
  );
}

export function mergedLdCache(runtime: Tree, overrides: readonly Addition[]): Uint8Array {
  const entries = ABIS.filter(({ loader }) => runtime.resolve(loader)).flatMap((abi) => {
    const overriding = overridingEntries(overrides, abi);
    const overridden = new Set(overriding.map(({ name }) => name));
    return [...overriding, ...runtimeEntries(runtime, abi).filter(({ name }) => !overridden.has(name))];
  });
  return encodeLdCache(entries);
}
