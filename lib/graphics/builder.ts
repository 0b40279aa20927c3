// A graphics stack in the making. The first claim to a path holds.
import { basename, dirname, join } from "../sys/paths.ts";
import type { Tree } from "../tree/tree.ts";
import type { LibraryFile } from "./stack.ts";
import {
  type Addition,
  type GraphicsRequest,
  type GraphicsStack,
  isInProviderMount,
  type LoaderSettings,
  type OrderedFiles,
  OVERRIDES,
  type RuntimeReplacement,
} from "./stack.ts";
import type { Warn } from "./text-files.ts";

export class StackBuilder {
  readonly provider: Tree;
  readonly runtime: Tree;
  readonly dataDirectories = new Set<string>();
  readonly configDirectories = new Set<string>();
  readonly loaderSettings: LoaderSettings[] = [];
  readonly #ordered: OrderedFiles[] = [];
  #freshDirectories = 0;
  readonly #providerMount: string;
  readonly #overrides = new Map<string, Addition>();
  readonly #replacements = new Map<string, RuntimeReplacement>();
  readonly #removals = new Set<string>();
  readonly #shares = new Set<string>();
  readonly #hidden = new Set<string>();
  readonly #variables: Record<string, string | null> = {};
  readonly #warnings = new Set<string>();

  constructor({ provider, runtime, providerMount }: GraphicsRequest) {
    this.provider = provider;
    this.runtime = runtime;
    this.#providerMount = providerMount;
  }

  readonly warn: Warn = (message) => {
    this.#warnings.add(message);
  };

  has(path: string): boolean {
    return this.#overrides.has(path);
  }

  link(path: string, text: string): void {
    if (!this.has(path)) this.#overrides.set(path, { path, link: text });
  }

  write(path: string, content: string): void {
    if (!this.has(path)) this.#overrides.set(path, { path, content });
  }

  /** For a loader that takes the files of a directory as readdir(3) gives them. Call it once for a directory. */
  writeInOrder(files: OrderedFiles): void {
    if (files.contents.length > 0) this.#ordered.push(files);
  }

  /** A path in `parent` that nothing else has. */
  freshDirectory(parent: string): string {
    return `${parent}/${this.#freshDirectories++}`;
  }

  /** Makes a file of the provider visible, and gives its path in the container. */
  expose(realPath: string): string {
    const isMounted = isInProviderMount(realPath);
    if (!isMounted) this.#shares.add(realPath);
    // At its own path, a file of another provider than the host may lie under the host's /opt or /home.
    return isMounted || this.provider.root !== "/" ? `${this.#providerMount}${realPath}` : realPath;
  }

  linkToProvider(path: string, realPath: string): void {
    this.link(path, this.expose(realPath));
  }

  /** Has the container find the provider's `source`, which is free of links, at `path`. */
  place(path: string, source: string): void {
    if (!isInProviderMount(path) && this.provider.realPath(path) === source) {
      this.#shares.add(path);
      return;
    }
    this.replace(path, this.expose(source));
  }

  /** Puts a link at `path`, whatever the runtime has there. */
  replace(path: string, link: string): void {
    const target = join(this.#inRuntime(dirname(path)), basename(path));
    if (!this.#replacements.has(target)) this.#replacements.set(target, { path: target, link });
  }

  replaceWithText(path: string, content: string): void {
    const file = `${this.freshDirectory(`${OVERRIDES}/data`)}/${basename(path)}`;
    this.write(file, content);
    this.replace(path, file);
  }

  /** Lets a driver's library open by the paths that it has in the provider's system directories. */
  keepPaths({ path, realPath }: LibraryFile): void {
    const direct = join(this.provider.realPath(dirname(path)) ?? "/", basename(path));
    // Debian keeps NVIDIA's libraries and their links in a directory of their own, behind /etc/alternatives.
    const isApart = this.provider.resolve(direct)?.links.some(({ text }) => text.startsWith("/"));
    const paths = new Set([direct, realPath, ...(isApart ? this.#linksBeside(realPath) : [])]);
    for (const each of paths) if (isInProviderMount(each)) this.place(each, realPath);
  }

  /** Tells whether the provider has `source`. */
  placeIfPresent(path: string, source = path): boolean {
    const realPath = this.provider.realPath(source);
    if (realPath !== undefined) this.place(path, realPath);
    return realPath !== undefined;
  }

  /** `path` is the runtime's, and only its last part may be a link. */
  remove(path: string): void {
    this.#removals.add(path);
  }

  hide(directory: string): void {
    this.#hidden.add(directory);
  }

  /** An empty list unsets the variable, whose value from outside would lead nowhere. */
  setList(variable: string, paths: readonly string[]): void {
    this.#variables[variable] = paths.length > 0 ? paths.join(":") : null;
  }

  finish(tuples: readonly string[], libcFromProvider: boolean): GraphicsStack {
    return {
      tuples,
      libcFromProvider,
      overrides: [...this.#overrides.values()],
      ordered: this.#ordered,
      loaderSettings: this.loaderSettings,
      replacements: [...this.#replacements.values()],
      removals: [...this.#removals],
      shares: [...this.#shares],
      hidden: [...this.#hidden],
      variables: this.#variables,
      dataDirectories: [...this.dataDirectories],
      configDirectories: [...this.configDirectories],
      warnings: [...this.#warnings],
    };
  }

  #linksBeside(file: string): string[] {
    const directory = dirname(file);
    return [...this.provider.entries(directory).values()]
      .filter(({ name, type }) => type === "symlink" && basename(file).startsWith(name.replace(/\.so.*/s, "")))
      .map(({ name }) => join(directory, name))
      .filter((path) => this.provider.realPath(path) === file);
  }

  /** Follows the runtime's links as far as the directory exists. */
  #inRuntime(directory: string): string {
    return this.runtime.realPath(directory) ?? join(this.#inRuntime(dirname(directory)), basename(directory));
  }
}
