// Finds libraries in a tree as its loader would, without running it: it may be for another ABI.

import { dirname } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import type { Tree } from "../../tree/tree.ts";
import { ABIS, type Abi } from "../abi.ts";
import { ElfError, inspectElf } from "../elf/image.ts";
import { type Linkage, readLinkage } from "../elf/linkage.ts";
import { loaderConfiguration } from "../ld-cache/configuration.ts";
import type { LibraryFile } from "../stack.ts";
import { expandTokens, libraryPathOf, nixosDriverPrefix, standardDirectories } from "./search-path.ts";

export interface Library extends LibraryFile, Linkage {
  /** The library that needs this one, whose RPATH applies here too. */
  readonly requester: Library | undefined;
}

interface Index {
  /** From LD_LIBRARY_PATH. */
  readonly preferred: readonly string[];
  readonly cached: ReadonlyMap<string, readonly string[]>;
  /** What is left to try where the cache is stale or absent. */
  readonly fallback: readonly string[];
}

export class LibraryFinder {
  readonly tree: Tree;
  readonly abi: Abi;
  readonly #environment: Environment;
  /** `undefined` stands for a file of another ABI. */
  readonly #linkages = new Map<string, Linkage | ElfError | undefined>();
  #builtIndex: Index | undefined;

  constructor(tree: Tree, abi: Abi, environment: Environment = new Map()) {
    this.tree = tree;
    this.abi = abi;
    this.#environment = environment;
  }

  /** The directories that are searched for any library. Each exists, and is there once. */
  get directories(): string[] {
    return [...new Set([...this.#index.preferred, ...this.#index.fallback])];
  }

  /** `name` is what dlopen(3) or DT_NEEDED would hold. Damaged files and those of other ABIs are passed over. */
  find(name: string, requester?: Library): Library | undefined {
    for (const path of this.#candidates(name, requester)) {
      const library = this.open(path, requester);
      if (library && !(library instanceof ElfError)) return library;
    }
    return undefined;
  }

  /** The first file that `find` had to pass over as damaged. */
  findDamaged(name: string): { readonly path: string; readonly error: ElfError } | undefined {
    for (const path of this.#candidates(name, undefined)) {
      const error = this.open(path);
      if (error instanceof ElfError) return { path, error };
    }
    return undefined;
  }

  /** As `find`, but takes a multiarch directory at its word and so reads, and notes, few files. */
  locate(name: string): LibraryFile | undefined {
    for (const path of this.#candidates(name, undefined)) {
      const file = this.identify(path);
      if (file) return file;
    }
    return undefined;
  }

  /** The library of this ABI at `path`, if there is one. */
  identify(path: string): LibraryFile | undefined {
    const found = this.tree.resolve(path);
    if (found?.type !== "file") return undefined;
    if (found.path.includes(`/${this.abi.tuple}/`)) return { path, realPath: found.path };
    const library = this.open(path);
    return library instanceof ElfError ? undefined : library;
  }

  /** Gives `undefined` for a file that is missing or of another ABI. */
  open(path: string, requester?: Library): Library | ElfError | undefined {
    const found = this.tree.resolve(path);
    if (found?.type !== "file") return undefined;
    if (!this.#linkages.has(found.path)) this.#linkages.set(found.path, this.#readLinkage(found.path));
    const linkage = this.#linkages.get(found.path);
    if (linkage === undefined || linkage instanceof ElfError) return linkage;
    return { ...linkage, path, realPath: found.path, requester };
  }

  /** Sorted. */
  namesMatching(pattern: RegExp): string[] {
    const names = new Set<string>();
    for (const name of this.#index.cached.keys()) if (pattern.test(name)) names.add(name);
    for (const directory of this.directories) {
      for (const { name, type } of this.tree.entries(directory).values()) {
        if (type !== "directory" && pattern.test(name)) names.add(name);
      }
    }
    return [...names].sort();
  }

  /** A name that the cache lacks counts only if it is its library's SONAME, as for ldconfig. */
  isSoname(name: string): boolean {
    const isIn = (directory: string): boolean =>
      this.tree.entries(directory).has(name) && this.find(`${directory}/${name}`)?.soname === name;
    return this.#index.cached.has(name) || this.directories.some(isIn);
  }

  #readLinkage(realPath: string): Linkage | ElfError | undefined {
    const hostPath = this.tree.locateFile(realPath);
    if (hostPath === undefined) return undefined;
    return inspectElf(hostPath, (image) => (image.isOf(this.abi) ? readLinkage(image) : undefined));
  }

  #candidates(name: string, requester: Library | undefined): string[] {
    if (name.includes("/")) return expandTokens(name, this.abi, requester && dirname(requester.path));
    const { preferred, cached, fallback } = this.#index;
    const runpath = requester?.runpath && this.#expand(requester.runpath, requester);
    const first = runpath ? [...preferred, ...runpath] : [...this.#rpath(requester), ...preferred];
    const paths = first.map((directory) => `${directory}/${name}`);
    for (const path of cached.get(name) ?? []) paths.push(path);
    for (const directory of fallback) if (this.tree.entries(directory).has(name)) paths.push(`${directory}/${name}`);
    return paths;
  }

  #rpath(requester: Library | undefined): string[] {
    const directories: string[] = [];
    for (let library = requester; library; library = library.requester) {
      directories.push(...this.#expand(library.rpath, library));
    }
    return directories;
  }

  #expand(directories: readonly string[], owner: Library): string[] {
    return directories.flatMap((directory) => expandTokens(directory, this.abi, dirname(owner.path)));
  }

  get #index(): Index {
    this.#builtIndex ??= this.#buildIndex();
    return this.#builtIndex;
  }

  #buildIndex(): Index {
    const { tree, abi } = this;
    const { cache, directories: configured } = loaderConfiguration(tree);
    const standard = this.#listed(standardDirectories(abi));
    const loader = tree.realPath(abi.loader);
    const others = this.#listed([...(loader ? [dirname(loader)] : []), ...configured, `${nixosDriverPrefix(abi)}/lib`]);

    const entries = cache?.entries.filter(({ flags }) => abi.cacheFlags.includes(flags)) ?? [];
    const cached = new Map<string, string[]>();
    // A build for particular processors is a last resort: the plain one runs everywhere.
    for (const isPlain of [true, false]) {
      for (const { name, path, hardware } of entries) {
        if ((hardware === 0n) === isPlain && !cached.get(name)?.push(path)) cached.set(name, [path]);
      }
    }
    const preferred = this.#listed(libraryPathOf(this.#environment, abi));
    return { preferred, cached, fallback: [...new Set([...standard, ...others])] };
  }

  /** Listing a directory answers at once for the many names that it lacks, now and at every later launch. */
  #listed(directories: readonly string[]): string[] {
    const isForeign = (path: string): boolean => ABIS.some((abi) => abi !== this.abi && path.endsWith(`/${abi.tuple}`));
    const filled = directories.filter((path) => !isForeign(path) && this.tree.entries(path).size > 0);
    return [...new Set(filled.flatMap((path) => this.tree.realPath(path) ?? []))];
  }
}

/** What comes before the last directory named lib, lib32 or lib64. */
export function prefixOf(library: Library): string {
  return /^(.*)\/lib(32|64)?\//s.exec(library.realPath)?.[1] || "/usr";
}
