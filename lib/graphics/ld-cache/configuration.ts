// What a tree tells its loader: the cache, and the directories from which ldconfig fills it.

import { decode } from "../../sys/bytes.ts";
import { MEBIBYTE } from "../../sys/files.ts";
import { globMatcher } from "../../sys/glob.ts";
import { basename, dirname, join } from "../../sys/paths.ts";
import type { Tree } from "../../tree/tree.ts";
import { type LdCacheEntry, parseLdCache } from "./format.ts";

export interface LdCache {
  readonly path: string;
  readonly entries: readonly LdCacheEntry[];
}

import { ABIS } from "../abi.ts";

export interface LoaderConfiguration {
  /** Missing where the tree has none that can be read. */
  readonly cache: LdCache | undefined;
  /** From ld.so.conf and the files that it includes. They need not exist. */
  readonly directories: readonly string[];
}

/** The usual place, then Clear Linux's, then Exherbo's, which has one for each ABI. */
export const CACHE_PATHS = [
  "/etc/ld.so.cache",
  "/var/cache/ldconfig/ld.so.cache",
  ...ABIS.map(({ exherboCache }) => `/etc/${exherboCache}`),
] as const;
/** The usual place, then Solus's. */
export const CONF_PATHS = ["/etc/ld.so.conf", "/usr/share/defaults/etc/ld.so.conf"] as const;
const LARGEST_CACHE = 16 * MEBIBYTE;
const CACHE_SUFFIX = ".cache\0";
const LONGEST_CACHE_PATH = 256;
const LARGEST_CONF = MEBIBYTE;
const MOST_CONF_FILES = 1024;

const configurations = new WeakMap<Tree, LoaderConfiguration>();

function readCacheAt(tree: Tree, path: string): LdCache | undefined {
  const bytes = tree.read(path, LARGEST_CACHE);
  const entries = bytes && parseLdCache(bytes);
  return entries && { path, entries };
}

function readCache(tree: Tree): LdCache | undefined {
  const [usual, ...others] = CACHE_PATHS;
  const cache = readCacheAt(tree, usual);
  if (cache) return cache;
  const caches = others.flatMap((path) => readCacheAt(tree, path) ?? []);
  return caches[0] && { path: caches[0].path, entries: caches.flatMap(({ entries }) => entries) };
}

function expandGlob(tree: Tree, pattern: string): string[] {
  if (!/[*?[]/.test(pattern)) return [pattern];
  const matches = globMatcher(basename(pattern));
  return expandGlob(tree, dirname(pattern)).flatMap((directory) =>
    tree
      .list(directory)
      .filter(({ name }) => !name.startsWith(".") && matches(name))
      .map(({ name }) => join(directory, name)),
  );
}

function readConf(tree: Tree, path: string, seen: Set<string>): string[] {
  const realPath = tree.realPath(path);
  if (realPath === undefined || seen.has(realPath) || seen.size >= MOST_CONF_FILES) return [];
  seen.add(realPath);
  const lines = decode(tree.read(realPath, LARGEST_CONF) ?? new Uint8Array()).split("\n");
  return lines.flatMap((line) => {
    // ldconfig stops at a NUL, which no path can hold.
    const text = line.replace(/[#\0].*/s, "").trim();
    // A directory may be followed by "=libc6", a relic of the days of libc5.
    if (text.startsWith("/")) return join(text.replace(/=.*/s, ""), ".");
    const [keyword, ...patterns] = text.split(/\s+/);
    if (keyword !== "include") return [];
    return patterns
      .flatMap((pattern) => expandGlob(tree, pattern.startsWith("/") ? pattern : join(dirname(path), pattern)))
      .flatMap((included) => readConf(tree, included, seen));
  });
}

/** Each loader has the path built in. One that does not give it away is taken to use the usual one. */
export function cachePathOfLoader(tree: Tree, loader: string): string {
  const bytes = tree.read(loader, LARGEST_CACHE);
  const end = bytes?.indexOf(CACHE_SUFFIX) ?? -1;
  const before = end < 0 ? "" : bytes?.toString("latin1", Math.max(end - LONGEST_CACHE_PATH, 0), end);
  const stem = /\/[\w./+-]+$/.exec(before ?? "")?.[0];
  return stem === undefined ? CACHE_PATHS[0] : join(`${stem}.cache`, ".");
}

/** Where `directories` keep builds for particular processors, which the loader prefers. */
export function hwcapsDirectories(tree: Tree, directories: readonly string[]): string[] {
  return directories
    .filter((directory) => tree.entries(directory).has("glibc-hwcaps"))
    .flatMap((directory) => expandGlob(tree, `${directory}/glibc-hwcaps/*`));
}

export function loaderConfiguration(tree: Tree): LoaderConfiguration {
  const configuration = configurations.get(tree) ?? {
    cache: readCache(tree),
    directories: CONF_PATHS.flatMap((path) => readConf(tree, path, new Set())),
  };
  configurations.set(tree, configuration);
  return configuration;
}
