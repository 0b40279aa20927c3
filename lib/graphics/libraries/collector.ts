// Decides, for one ABI, which libraries come from the provider, and links them into the overrides.
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import type { Abi } from "../abi.ts";
import type { StackBuilder } from "../builder.ts";
import { libraryDirectory } from "../stack.ts";
import { newerSide } from "./compare.ts";
import type { Library, LibraryFinder } from "./finder.ts";
import { DEFAULT_RULE, type Knowledge } from "./knowledge.ts";

export class Collector {
  readonly abi: Abi;
  readonly provider: LibraryFinder;
  readonly runtime: LibraryFinder;
  readonly stack: StackBuilder;
  /** By the name under which the loader asks for each. */
  readonly captured = new Map<string, Library>();
  /** Those that are opened by their path. */
  readonly drivers: Library[] = [];
  /** The names that stay the runtime's unless they are forced. */
  readonly kept = new Set<string>();
  readonly #knowledge: Knowledge;

  constructor(provider: LibraryFinder, runtime: LibraryFinder, knowledge: Knowledge, stack: StackBuilder) {
    this.abi = provider.abi;
    this.provider = provider;
    this.runtime = runtime;
    this.stack = stack;
    this.#knowledge = knowledge;
  }

  /** Takes the provider's library, if it has one, whatever the runtime has. Tells whether it did. */
  force(name: string, library = this.captured.get(name) ?? this.provider.find(name)): boolean {
    if (this.captured.has(name)) return true;
    if (!library) this.#warnIfDamaged(name);
    if (!library || !this.captureDependencies(library)) return false;
    this.#capture(name, library);
    return true;
  }

  /** Takes the provider's library unless the runtime's is newer. */
  offer(name: string): void {
    if (this.#isSettled(name)) return;
    const library = this.provider.find(name);
    if (!library) this.#warnIfDamaged(name);
    else if (!this.keepsOwn(name, library)) this.force(name, library);
  }

  /** Links a driver at `path`, unless it lacks a dependency. Tells whether it did. */
  addDriver(path: string, driver: Library): boolean {
    if (!this.captureDependencies(driver)) return false;
    this.drivers.push(driver);
    this.stack.linkToProvider(path, driver.realPath);
    return true;
  }

  /** Whether the runtime's copy is newer than `library`, and therefore stays. */
  keepsOwn(name: string, library: Library): boolean {
    const own = name.includes("/") ? undefined : this.runtime.locate(name);
    if (!own) return false;
    const side = newerSide({
      name,
      provider: { tree: this.provider.tree, realPath: library.realPath },
      runtime: { tree: this.runtime.tree, realPath: own.realPath },
      rule: this.#knowledge.get(name) ?? DEFAULT_RULE,
      warn: this.stack.warn,
    });
    if (side === "provider") return false;
    log.debug(`Keeping the runtime's ${quote(own.realPath)} rather than ${quote(library.realPath)}`);
    this.kept.add(name);
    return true;
  }

  /**
   * Takes all that `root` needs, or warns and takes nothing. Like the loader it goes breadth first
   * and looks for each name once, so a library may rely on what its requester's RUNPATH has found.
   */
  captureDependencies(root: Library): boolean {
    const found = new Map<string, Library>();
    const queue = [root];
    for (const requester of queue) {
      for (const name of requester.needed) {
        if (this.#isSettled(name) || found.has(name) || name === root.soname) continue;
        const library = this.provider.find(name, requester);
        if (!library) {
          this.stack.warn(`Cannot use ${quote(root.path)}: it needs ${quote(name)}, which is missing or damaged`);
          return false;
        }
        if (this.keepsOwn(name, library)) continue;
        found.set(name, library);
        queue.push(library);
      }
    }
    for (const [name, library] of found) this.#capture(name, library);
    return true;
  }

  #warnIfDamaged(name: string): void {
    const damaged = this.provider.findDamaged(name);
    if (damaged) this.stack.warn(`Cannot use ${quote(damaged.path)}: ${damaged.error.message}`);
  }

  #isSettled(name: string): boolean {
    return this.captured.has(name) || this.kept.has(name);
  }

  #capture(name: string, library: Library): void {
    // The loader opens a dependency that is named by its path, and searches nowhere.
    if (name.includes("/")) {
      this.stack.place(library.path, library.realPath);
      return;
    }
    this.captured.set(name, library);
    this.kept.delete(name);
    this.stack.linkToProvider(`${libraryDirectory(this.abi.tuple)}/${name}`, library.realPath);
  }
}
