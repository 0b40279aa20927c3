// Decides, for one ABI, which libraries come from the provider, and links them into the overrides.
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import type { Abi } from "../abi.ts";
import type { StackBuilder } from "../builder.ts";
import { libraryDirectory } from "../stack.ts";
import { type LibraryPair, newerSource } from "./compare.ts";
import { type ComparisonRules, DEFAULT_RULE, LIBC } from "./comparison-rules.ts";
import { familyOf } from "./families.ts";
import type { Library, LibraryFinder } from "./finder.ts";
import { needsProviders, privateUsers } from "./users.ts";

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
  /** The names that were captured although the runtime's copy would have stayed. */
  readonly overruled = new Set<string>();
  /** Those of `kept` that stay only for as long as they have all that the provider's libraries ask of them. */
  readonly #keptIfEnough = new Map<string, LibraryPair>();
  readonly #comparisonRules: ComparisonRules;

  constructor(provider: LibraryFinder, runtime: LibraryFinder, comparisonRules: ComparisonRules, stack: StackBuilder) {
    this.abi = provider.abi;
    this.provider = provider;
    this.runtime = runtime;
    this.stack = stack;
    this.#comparisonRules = comparisonRules;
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

  /** Gives `undefined` where the runtime has no copy. */
  pairOf(name: string, library: Library): LibraryPair | undefined {
    const own = name.includes("/") ? undefined : this.runtime.locate(name);
    if (!own) return undefined;
    return {
      name,
      provider: { tree: this.provider.tree, realPath: library.realPath },
      runtime: { tree: this.runtime.tree, realPath: own.realPath },
      rule: this.#comparisonRules.get(name) ?? DEFAULT_RULE,
      warn: this.stack.warn,
    };
  }

  /** Whether the runtime's copy stays: it is newer than `library`, or has users that work with no other. */
  keepsOwn(name: string, library: Library): boolean {
    const pair = this.pairOf(name, library);
    if (!pair) return false;
    const isFinal = name === LIBC || pair.rule.methods.some((method) => ["container", "provider"].includes(method));
    if (newerSource(pair) === "provider" && (isFinal || !this.#hasExactUsers(pair))) return false;
    log.debug(`Keeping the runtime's ${quote(pair.runtime.realPath)} rather than ${quote(library.realPath)}`);
    this.kept.add(name);
    if (!isFinal) this.#keptIfEnough.set(name, pair);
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
        if (found.has(name) || name === root.soname) continue;
        const wasKept = this.kept.has(name);
        if (this.captured.has(name) || (wasKept && this.#isEnough(name, requester))) continue;
        const library = this.provider.find(name, requester);
        if (!library && wasKept) continue;
        if (!library) {
          this.stack.warn(`Cannot use ${quote(root.path)}: it needs ${quote(name)}, which is missing or damaged`);
          return false;
        }
        if (!wasKept && this.keepsOwn(name, library) && this.#isEnough(name, requester)) continue;
        found.set(name, library);
        queue.push(library);
      }
    }
    for (const [name, library] of found) this.#capture(name, library);
    return true;
  }

  #hasExactUsers(pair: LibraryPair): boolean {
    return familyOf(pair.name)?.isExact ?? !privateUsers(this.runtime, pair).next().done;
  }

  /** Whether a copy that the runtime has kept will do for the provider's `requester`. */
  #isEnough(name: string, requester: Library): boolean {
    const pair = this.#keptIfEnough.get(name);
    if (!pair) return true;
    const family = familyOf(name);
    if (family?.isExact && family === familyOf(requester.soname ?? "")) return false;
    return !needsProviders({ tree: this.provider.tree, realPath: requester.realPath }, pair);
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
    if (this.#keptIfEnough.delete(name)) this.overruled.add(name);
    this.stack.linkToProvider(`${libraryDirectory(this.abi.tuple)}/${name}`, library.realPath);
  }
}
