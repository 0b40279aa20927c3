// JSON as a bundle needs it. JSON.parse would round 64-bit masks, let a repeated key win in silence, and name no line.
import { quote } from "../../../cli/quote.ts";

export const DEEPEST_NESTING = 64;
const LONGEST_INTEGER = 24;
const SPACE = /[ \t\n\r]*/y;
const STRING = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"/y;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const KEYWORD = /true|false|null/y;

/** Whole numbers are bigints. */
export type Json = null | boolean | bigint | number | string | readonly Json[] | ReadonlyMap<string, Json>;

/** Its message is a clause that says where config.json is wrong, and how. */
export class BundleProblem extends Error {}

class Parser {
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
  }

  document(): Json {
    const value = this.#value(0);
    this.#match(SPACE);
    return this.#at === this.#text.length ? value : this.#expected("the end of the file");
  }

  #value(depth: number): Json {
    if (depth > DEEPEST_NESTING) this.#fail(`is nested more than ${DEEPEST_NESTING} levels deep`);
    if (this.#skip("{")) return this.#object(depth + 1);
    if (this.#skip("[")) return this.#array(depth + 1);
    const keyword = this.#match(KEYWORD);
    if (keyword) return keyword === "null" ? null : keyword === "true";
    const number = this.#match(NUMBER);
    if (number) return /[.eE]/.test(number) || number.length > LONGEST_INTEGER ? Number(number) : BigInt(number);
    return this.#string("a value");
  }

  #object(depth: number): Json {
    const members = new Map<string, Json>();
    this.#sequence("}", () => {
      const key = this.#string("a key in double quotes");
      if (members.has(key)) this.#fail(`repeats the key ${quote(key)}`);
      if (!this.#skip(":")) this.#expected('":"');
      members.set(key, this.#value(depth));
    });
    return members;
  }

  #array(depth: number): Json {
    const items: Json[] = [];
    this.#sequence("]", () => items.push(this.#value(depth)));
    return items;
  }

  #sequence(closer: string, readItem: () => void): void {
    if (this.#skip(closer)) return;
    do readItem();
    while (this.#skip(","));
    if (!this.#skip(closer)) this.#expected(`"," or "${closer}"`);
  }

  #string(expectation: string): string {
    this.#match(SPACE);
    if (this.#text[this.#at] !== '"') this.#expected(expectation);
    const literal = this.#match(STRING) ?? this.#fail("has a string without its closing quote");
    try {
      return String(JSON.parse(literal));
    } catch {
      return this.#fail("has a string with a control character or an unknown escape");
    }
  }

  #skip(character: string): boolean {
    this.#match(SPACE);
    const isThere = this.#text[this.#at] === character;
    if (isThere) this.#at++;
    return isThere;
  }

  #match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at;
    const token = pattern.exec(this.#text)?.[0];
    this.#at += token?.length ?? 0;
    return token;
  }

  #expected(expectation: string): never {
    const found = this.#text.codePointAt(this.#at);
    if (found === undefined) this.#fail(`ends the file where ${expectation} is expected; it may be truncated`);
    const shown =
      found > 0x7e ? `U+${found.toString(16).toUpperCase().padStart(4, "0")}` : quote(String.fromCodePoint(found));
    return this.#fail(`has ${shown} where ${expectation} is expected`);
  }

  #fail(problem: string): never {
    throw new BundleProblem(`line ${this.#text.slice(0, this.#at).split("\n").length} ${problem}`);
  }
}

export function parseJson(text: string): Json {
  return new Parser(text).document();
}
