// Shows single files and directories of the host that a private home would hide. The game's own files stay on top.

import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { inHostTree } from "../../plan/places.ts";
import { readLink } from "../../sys/files.ts";
import { components, dirname, isWithin, join } from "../../sys/paths.ts";
import { linkStatusOf } from "../../sys/status.ts";
import { absoluteVariable, USER_DIRECTORIES } from "../../sys/user.ts";
import { userFolders } from "../../sys/user-folders.ts";
import { resolveAllowingMissing } from "../../tree/missing-paths.ts";
import type { Resolved, Tree } from "../../tree/tree.ts";
import type { ContainerBuilder } from "../builder.ts";
import { IGNORED } from "../steps.ts";
import { isRuntimePath, type PrivatePlace } from "../view.ts";
import { holdsOwnFiles, isEmptyFile } from "./own-files.ts";

export interface ExposeOptions {
  readonly isWritable?: true | undefined;
  /** How many levels of a directory are searched for links that lead out of it. */
  readonly linkDepth?: number | undefined;
  /** A cache is not worth a mount for each of its files: the game's own, if it has one, stands alone. */
  readonly isCache?: boolean | undefined;
  /** Whether even an empty file of the game's stays on top. Vessel 0.1 left such files as mount points. */
  readonly yieldsToEmptyFile?: boolean | undefined;
}

const LINK_DEPTH = 3;
/** Keeps a launch quick although it names a huge tree. */
const MOST_DIRECTORIES_SEARCHED = 200;

/** Where `text` leads from `directory`, going by the names alone. */
export function pathFrom(directory: string, text: string): string {
  return join(text.startsWith("/") ? "/" : directory, text, ".");
}

export class Exposer {
  readonly builder: ContainerBuilder;
  readonly host: Tree;
  readonly #hasRuntime: boolean;
  readonly #realHome: string;
  readonly #done = new Set<string>();
  #collections: readonly string[] | undefined;

  constructor(builder: ContainerBuilder, hasRuntime: boolean) {
    this.builder = builder;
    this.host = builder.view.host;
    this.#hasRuntime = hasRuntime;
    this.#realHome = resolveAllowingMissing(this.host, builder.home).path;
  }

  /** Whether the directory, which has no links, holds the files of many programs, or the player's documents. */
  isCollection(directory: string): boolean {
    this.#collections ??= this.#findCollections();
    return this.#collections.some((collection) => isWithin(collection, directory));
  }

  /** Shows `path` where it is, with the links that lead to it. */
  expose(path: string, manner: ExposeOptions = {}): void {
    const { view } = this.builder;
    const found = this.host.resolve(path);
    if (!found || !this.#isFirstTime(path, manner) || !this.#isAllowed(found)) return;
    const place = view.privatePlace(found.path);
    if (place) {
      view.keepLinks(found);
      this.#merge(found.path, place, [found], manner);
    } else if (this.#hasRuntime && isRuntimePath(found.path)) {
      log.debug(`Not showing ${quote(path)} to the game: that directory comes from the runtime`);
    } else if (!view.shows(found.path) || !found.links.every((link) => view.shows(link.path))) {
      view.share(path, manner.isWritable ? "rw" : "visible");
    }
  }

  /** Shows `sources` at the path that the game will ask for. Of two files with one name, the first is seen. */
  exposeAt(path: string, sources: readonly string[], manner: ExposeOptions = {}): void {
    const target = this.targetOf(path);
    const place = this.builder.view.privatePlace(target);
    const found = sources.flatMap((source) => this.host.resolve(source) ?? []);
    const isCopyOfLink = place && this.#leadsThroughLink(target, place);
    if (!place || isCopyOfLink) {
      for (const source of sources.filter((each) => each === path)) this.expose(source, manner);
      return;
    }
    const distinct = new Map(found.filter((each) => this.#isAllowed(each)).map((each) => [each.path, each]));
    this.#merge(target, place, [...distinct.values()], manner);
  }

  /** The container has the links on the way to the home, but none of the real home's own. */
  targetOf(path: string): string {
    const { home } = this.builder;
    return isWithin(path, home) ? this.#realHome + path.slice(home.length) : path;
  }

  #isFirstTime(path: string, { isWritable }: ExposeOptions): boolean {
    const key = `${isWritable}:${path}`;
    return !this.#done.has(key) && this.#done.add(key).has(key);
  }

  #findCollections(): string[] {
    const { home, environment } = this.builder;
    const bases = Object.values(USER_DIRECTORIES).flatMap(({ variable, inHome }) => [
      absoluteVariable(environment, variable) ?? home,
      join(home, inHome),
    ]);
    const runtimeDirectory = absoluteVariable(environment, "XDG_RUNTIME_DIR") ?? home;
    const all = [...bases, runtimeDirectory, join(home, ".var/app"), ...userFolders(home, environment).values()];
    return all.map((path) => resolveAllowingMissing(this.host, path).path);
  }

  #isAllowed({ path, type }: Resolved): boolean {
    if (type !== "directory" || !this.isCollection(path)) return true;
    if (!this.builder.view.shows(path))
      log.info(`Not showing all of ${quote(path)} to the game; use --share if it needs the whole folder`);
    return false;
  }

  /** Whether the private home has, or is about to get, a link on the way. No mount may follow that. */
  #leadsThroughLink(target: string, { inside }: PrivatePlace): boolean {
    const names = components(inside);
    const top = target.slice(0, -inside.length);
    return names.some((_, index) => this.builder.view.hasPrivateLinkAt(top + names.slice(0, index + 1).join("/")));
  }

  #merge(target: string, place: PrivatePlace, sources: readonly Resolved[], manner: ExposeOptions): void {
    const [first] = sources;
    if (!first || this.#leadsThroughLink(target, place)) return;
    const stored = place.backing && join(place.backing, place.inside);
    const own = stored ? linkStatusOf(stored) : undefined;
    const hasOwn = stored && holdsOwnFiles(stored) && (manner.yieldsToEmptyFile || !isEmptyFile(own));
    const directories = first.type === "directory" ? sources.filter(({ type }) => type === "directory") : [];
    if (!hasOwn && directories.length <= 1) {
      if (own && (own.type === "directory") !== (first.type === "directory")) this.removeMountPoint(place);
      this.#mount(first, target, manner);
    } else if (directories.length > 0 && !manner.isCache && (!own || own.type === "directory")) {
      this.#mergeEntries(target, directories, manner);
    } else {
      log.info(`The game uses its own ${quote(target)} instead of yours`);
    }
  }

  #mergeEntries(target: string, directories: readonly Resolved[], manner: ExposeOptions): void {
    const names = new Set(directories.flatMap(({ path }) => [...this.host.entries(path).keys()]));
    const linkDepth = Math.max((manner.linkDepth ?? LINK_DEPTH) - 1, 0);
    for (const name of this.#isFirstTime(`${target}/`, manner) ? names : []) {
      const sources = directories.map(({ path }) => join(path, name));
      this.exposeAt(join(target, name), sources, { ...manner, linkDepth });
    }
  }

  /** Takes a file, or a directory that is empty, out of the private home before anything is mounted. */
  removeMountPoint({ backing, inside }: PrivatePlace): void {
    if (backing) this.builder.steps.push({ op: "remove", target: inHostTree(backing, `/${inside}`), failure: IGNORED });
  }

  #mount({ path, type }: Resolved, target: string, manner: ExposeOptions): void {
    this.builder.view.bind(path, target, manner.isWritable ? "rw" : "visible");
    if (type !== "directory") return;
    for (const link of this.#linksIn(path, manner.linkDepth ?? LINK_DEPTH)) {
      const text = readLink(join(path, link)) ?? ".";
      const source = pathFrom(dirname(join(path, link)), text);
      const place = pathFrom(dirname(join(target, link)), text);
      if (isWithin(source, path) && isWithin(place, target)) continue;
      this.exposeAt(place, [source], { linkDepth: manner.linkDepth });
    }
  }

  /** Relative to `top`, those nearest to it first. */
  #linksIn(top: string, depth: number): string[] {
    const links: string[] = [];
    const pending = depth > 0 ? [{ path: "", level: 1 }] : [];
    for (const { path, level } of pending) {
      for (const { name, type } of this.host.entries(join(top, path, ".")).values()) {
        const isSearched = type === "directory" && level < depth && pending.length < MOST_DIRECTORIES_SEARCHED;
        if (type === "symlink") links.push(join(path, name));
        else if (isSearched) pending.push({ path: join(path, name), level: level + 1 });
      }
    }
    return links;
  }
}
