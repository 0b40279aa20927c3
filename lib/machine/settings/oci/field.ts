// A place in config.json. It remembers what was read, so that every setting that was not can be reported.
import { InvalidValue } from "../../../cli/options.ts";
import { alternatives, printable, quote } from "../../../cli/quote.ts";
import { LARGEST_ID } from "../values/simple.ts";
import { BundleProblem, type Json } from "./json.ts";

export const LARGEST_64 = 2n ** 64n - 1n;
const NOT_SUPPORTED = "Vessel does not support it";

/**
 * Go writes null for an empty list. That counts as absent only where absence grants nothing: anywhere else it may be
 * a template's unset variable, and would lift a restriction.
 */
const MAY_BE_NULL = new Set(
  `annotations env additionalGids capabilities bounding permitted inheritable effective ambient architectures devices
  sysctl terminal consoleSize cwd hostname domainname oomScoreAdj cgroupsPath personality rootfsPropagation source path
  errnoRet defaultErrnoRet weightDevice`.split(/\s+/),
);

/** Generators write such values for what nobody has chosen. */
function asksForNothing(value: Json): boolean {
  if (value instanceof Map) return [...value.values()].every(asksForNothing);
  return Array.isArray(value) ? value.length === 0 : value === null || value === false || value === "";
}

export class Field {
  /** Such as "process.args[0]". */
  readonly path: string;
  /** Null if it is absent. */
  readonly #value: Json;
  readonly #children = new Map<string, Field>();
  #reasonToIgnore: string | undefined;

  constructor(value: Json, path = "") {
    this.#value = value;
    this.path = path;
  }

  /** The field itself, unless it is absent. */
  get present(): Field | undefined {
    return this.#value === null ? undefined : this;
  }

  fail(problem: string): never {
    throw new BundleProblem(`${this.path || "its top level"} ${this.#value === null ? "is missing" : problem}`);
  }

  /** Returns an empty list, for callers that gather results. */
  ignore(reason = NOT_SUPPORTED): never[] {
    this.#reasonToIgnore = reason;
    return [];
  }

  /** Every key of an absent object is absent. */
  get(key: string): Field {
    const value = this.#members().get(key);
    if (value === null && !MAY_BE_NULL.has(key)) throw new BundleProblem(`${this.#pathOf(key)} must not be null`);
    this.#refuseMisspelling(key);
    return this.#child(key, value ?? null, this.#pathOf(key));
  }

  entries(): [string, Field][] {
    return Array.from(this.#members().keys(), (key) => [
      key,
      this.#child(key, this.#members().get(key) ?? null, this.#pathOf(key)),
    ]);
  }

  /** An absent list is empty. */
  items(): Field[] {
    const list = this.#value ?? [];
    if (!Array.isArray(list)) this.fail("must be a list");
    if (list.includes(null)) throw new BundleProblem(`${this.path}[${list.indexOf(null)}] must not be null`);
    return list.map((item: Json, index) => this.#child(String(index), item, `${this.path}[${index}]`));
  }

  text(): string {
    if (typeof this.#value !== "string") this.fail("must be a string");
    return this.#value.includes("\0") ? this.fail("must not contain a NUL character") : this.#value;
  }

  /** An absent flag is false. */
  flag(): boolean {
    const value = this.#value ?? false;
    return typeof value === "boolean" ? value : this.fail("must be true or false");
  }

  bigInteger(least = 0n, most = LARGEST_64): bigint {
    const value = this.#value;
    if (typeof value === "bigint" && value >= least && value <= most) return value;
    return this.fail(`must be a whole number from ${least} to ${most}`);
  }

  integer(least = 0, most = LARGEST_ID): number {
    return Number(this.bigInteger(BigInt(least), BigInt(most)));
  }

  /** With a parser of the command line. */
  parsed<T>(parse: (text: string) => T): T {
    try {
      return parse(this.text());
    } catch (error) {
      if (!(error instanceof InvalidValue)) throw error;
      return this.fail(`is ${quote(this.text())}: ${error.message}`);
    }
  }

  oneOf<T>(choices: ReadonlyMap<string, T>): T {
    return choices.get(this.text()) ?? this.fail(`is ${quote(this.text())}, not ${alternatives([...choices.keys()])}`);
  }

  /** A sentence for each setting at or below this place that has no effect. */
  *omissions(): Generator<string> {
    if (this.#reasonToIgnore !== undefined) {
      yield `${this.path} is ignored: ${this.#reasonToIgnore}`;
      return;
    }
    for (const child of this.#children.values()) yield* child.omissions();
    if (!(this.#value instanceof Map)) return;
    for (const [key, value] of this.#members()) {
      if (!this.#children.has(key) && !asksForNothing(value)) yield `${this.#pathOf(key)} is ignored: ${NOT_SUPPORTED}`;
    }
  }

  /** runc takes keys in any letter case, so such a bundle counts on what would here be only an unknown key. */
  #refuseMisspelling(key: string): void {
    const letters = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, "");
    for (const other of this.#members().keys()) {
      if (other !== key && letters(other) === letters(key))
        throw new BundleProblem(`${this.#pathOf(other)} must be spelled ${quote(key)}`);
    }
  }

  #members(): ReadonlyMap<string, Json> {
    const members = this.#value ?? new Map<string, Json>();
    return members instanceof Map ? members : this.fail("must be an object");
  }

  #pathOf(key: string): string {
    return this.path === "" ? printable(key) : `${this.path}.${printable(key)}`;
  }

  #child(key: string, value: Json, path: string): Field {
    const child = this.#children.get(key) ?? new Field(value, path);
    this.#children.set(key, child);
    return child;
  }
}

/** The choices for `Field.oneOf`. */
export function choices<T>(table: Readonly<Record<string, T>>): ReadonlyMap<string, T> {
  return new Map(Object.entries(table));
}
