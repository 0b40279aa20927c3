import type { Inputs } from "../cache/inputs.ts";
import { O_DIRECTORY, O_RDONLY, withFileIfPresent } from "../sys/descriptors.ts";
import { orUndefined } from "../sys/errno.ts";
import { byName, type DirectoryEntry, hasEntries, readFile, readLink, readUnsortedEntries } from "../sys/files.ts";
import { components, dirname, join } from "../sys/paths.ts";
import { type FileType, linkTypeOf } from "../sys/status.ts";

/** A "sysroot" is a whole tree; a "usr" tree is a merged /usr, whose etc and var stand for /etc and /var. */
export type TreeLayout = "sysroot" | "usr";

export interface Symlink {
  readonly path: string;
  readonly text: string;
}

export interface Resolved {
  /** The path in the tree, without links. */
  readonly path: string;
  readonly type: FileType;
  /** The links that led there, in order. */
  readonly links: readonly Symlink[];
}

interface Entry {
  readonly type: FileType;
  /** Of a link. */
  readonly text?: string | undefined;
}

type Listing = ReadonlyMap<string, DirectoryEntry>;

const NO_ENTRIES: Listing = new Map();
const TOP: Resolved = { path: "/", type: "directory", links: [] };
export const MOST_LINKS = 40;
const NORMAL_PATH = /^(\/[^/.][^/]*)+$/;
const TOP_LEVEL_FROM_USR = /^\/(bin|sbin|lib(?!exec$)[^/]*)$/;

/**
 * A directory of the host, read as a process would see it that had it for its root: links stay
 * inside it. With `inputs`, everything that an answer depends on is noted for the cache.
 */
export class Tree {
  readonly root: string;
  readonly layout: TreeLayout;
  /** `root` without a final slash. */
  readonly #prefix: string;
  readonly #inputs: Inputs | undefined;
  readonly #parents = new Map<string, Resolved | null>();
  readonly #entries = new Map<string, Entry | null>();
  readonly #watched = new Set<string>();
  readonly #listings = new Map<string, Listing>();
  /** For paths that hold links, or that cannot be listed. */
  readonly #entriesByOtherPath = new Map<string, Listing>();

  constructor(root: string, layout: TreeLayout = "sysroot", inputs?: Inputs) {
    this.root = root;
    this.layout = layout;
    this.#prefix = join(root, ".").replace(/\/$/, "");
    this.#inputs = inputs;
  }

  /** Where the host has a path of the tree. No link may lead to `path`: resolve it first. */
  hostPath(path: string): string {
    const inside = this.layout === "usr" ? path.replace(/^\/usr(?=\/|$)/, "") : path;
    return NORMAL_PATH.test(inside) ? `${this.#prefix}${inside}` : join(this.root, inside, ".");
  }

  /** Gives `undefined` if there is no such file. `path` is absolute. */
  resolve(path: string): Resolved | undefined {
    const slash = path.lastIndexOf("/");
    const start = this.#parentOf(path, Math.max(slash, 0));
    const name = path.slice(slash + 1);
    return start && (name === "" || name === "." ? start : this.#walk(start, [name]));
  }

  realPath(path: string): string | undefined {
    return this.resolve(path)?.path;
  }

  typeOf(path: string): FileType | undefined {
    return this.resolve(path)?.type;
  }

  /** The host's path of a regular file that the caller is about to read. */
  locateFile(path: string): string | undefined {
    const found = this.resolve(path);
    if (found?.type !== "file") return undefined;
    const hostPath = this.hostPath(found.path);
    this.#inputs?.note(hostPath);
    return hostPath;
  }

  /** Gives `undefined` for a file that is missing, unreadable or larger than `limit`. */
  read(path: string, limit?: number): Buffer | undefined {
    const file = this.locateFile(path);
    return file === undefined ? undefined : orUndefined(() => readFile(file, limit));
  }

  /**
   * Notes a directory that seldom changes, in place of each link and absent name that is looked up
   * in it from now on. Gives its path without links, or `undefined` if it is no directory.
   */
  watch(path: string): string | undefined {
    const found = this.resolve(path);
    if (found?.type !== "directory") return undefined;
    if (!this.#watched.has(found.path)) this.#inputs?.note(this.hostPath(found.path));
    this.#watched.add(found.path);
    return found.path;
  }

  /** By name, in no order, for most callers only look names up. A directory that is missing or unreadable has no entries. */
  entries(path: string): Listing {
    const known = this.#listings.get(path) ?? this.#entriesByOtherPath.get(path);
    if (known) return known;
    const directory = this.watch(path);
    const entries = (directory && (this.#listings.get(directory) ?? this.#readListing(directory))) || NO_ENTRIES;
    this.#entriesByOtherPath.set(path, entries);
    return entries;
  }

  /** As `entries`, without reading all of a large directory. */
  hasEntries(path: string): boolean {
    const directory = this.watch(path);
    return directory !== undefined && hasEntries(this.hostPath(directory));
  }

  /** Sorted by name. */
  list(path: string): DirectoryEntry[] {
    return [...this.entries(path).values()].sort(byName);
  }

  /** Thousands of names are looked up in a handful of directories, so the way to each is walked once. */
  #parentOf(path: string, length: number): Resolved | undefined {
    const parent = path.slice(0, length);
    const known = this.#parents.get(parent);
    if (known !== undefined) return known ?? undefined;
    const found = this.#walk(TOP, components(parent));
    this.#parents.set(parent, found ?? null);
    return found;
  }

  #readListing(directory: string): Listing | undefined {
    const entries = withFileIfPresent(this.hostPath(directory), O_RDONLY | O_DIRECTORY, readUnsortedEntries);
    if (!entries) return undefined;
    const listing = new Map<string, DirectoryEntry>();
    for (const entry of entries) listing.set(entry.name, entry);
    this.#listings.set(directory, listing);
    return listing;
  }

  #walk(start: Resolved, names: string[]): Resolved | undefined {
    let { path, type, links } = start;
    const pending = names.reverse();
    for (let name = pending.pop(); name !== undefined; name = pending.pop()) {
      if (type !== "directory") return undefined;
      if (name === "..") {
        path = dirname(path);
        continue;
      }
      const next = path === "/" ? `/${name}` : `${path}/${name}`;
      const entry = this.#lookUp(next, path, name);
      if (!entry || links.length > MOST_LINKS) return undefined;
      if (entry.text === undefined) {
        path = next;
        type = entry.type;
        continue;
      }
      links = [...links, { path: next, text: entry.text }];
      if (entry.text.includes("/") || entry.text === ".") pending.push(...components(entry.text).reverse());
      else pending.push(entry.text);
      if (entry.text.startsWith("/")) path = "/";
    }
    return { path, type, links };
  }

  #lookUp(path: string, directory: string, name: string): Entry | undefined {
    const listed = directory === "/" ? undefined : this.#listings.get(directory)?.get(name);
    if (listed && listed.type !== "symlink") return listed;
    const known = this.#entries.get(path);
    if (known !== undefined) return known ?? undefined;
    const entry = this.#readEntry(path, directory, name);
    this.#entries.set(path, entry ?? null);
    return entry;
  }

  #readEntry(path: string, directory: string, name: string): Entry | undefined {
    const isUsrTop = this.layout === "usr" && directory === "/";
    const listing = isUsrTop ? undefined : this.#listings.get(directory);
    const type = listing ? listing.get(name)?.type : linkTypeOf(this.hostPath(path));
    // A directory on the way is not noted: /tmp or a home changes all the time, and hardly matters.
    const isWitness = (type === undefined || type === "symlink") && !this.#watched.has(directory);
    if (isWitness) this.#inputs?.note(this.hostPath(path));
    if (type && isUsrTop && TOP_LEVEL_FROM_USR.test(path)) return { type: "symlink", text: `usr${path}` };
    return type && { type, text: type === "symlink" ? readLink(this.hostPath(path)) : undefined };
  }
}
