// Valve's KeyValues text format. Each entry remembers where it stands, so that an edit can leave all else alone.

export const DEEPEST_NESTING = 100;

interface Located {
  readonly key: string;
  /** Where the token before the key ends. Only space and comments lie between. */
  readonly gapStart: number;
  readonly start: number;
  readonly end: number;
}

export interface VdfValue extends Located {
  readonly kind: "value";
  readonly value: string;
  /** The value as it is spelt, with its quotes. */
  readonly valueStart: number;
  readonly valueEnd: number;
}

export interface VdfBlock extends Located {
  readonly kind: "block";
  readonly entries: readonly VdfEntry[];
  /** Just after the opening brace. */
  readonly bodyStart: number;
}

export type VdfEntry = VdfValue | VdfBlock;

/** Its message never quotes the file, which may hold credentials. */
export class VdfError extends Error {}

interface Token {
  readonly kind: "text" | "{" | "}" | "end";
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t", "\\": "\\", '"': '"' };
const SPACE = /[ \t\r\n\v\f\u00a0\ufeff]*/y;
const COMMENT = /\/\/[^\r\n]*/y;
const BARE_WORD = /[^ \t\r\n\v\f\u00a0\ufeff"{}]+/y;
const UNESCAPED_RUN = /[^"\\]*/y;
/** Such as [$WIN32], which may follow a value or the key of a block. */
const CONDITION = /[ \t]*\[!?\$[\w$!|& ]{1,100}\]/y;

class Parser {
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
  }

  /** `openedAt` is the place of the block's brace; the top level has none. */
  entries(depth: number, openedAt?: number): VdfEntry[] {
    const entries: VdfEntry[] = [];
    for (;;) {
      const gapStart = this.#at;
      const key = this.#next();
      if (key.kind === (openedAt === undefined ? "end" : "}")) return entries;
      if (key.kind === "end") this.fail("it is truncated in the block that opens", openedAt ?? 0);
      if (key.kind !== "text") this.fail(`a "${key.kind}" appears where a key is expected`, key.start);
      entries.push(this.#entry(key, gapStart, depth));
    }
  }

  fail(problem: string, at: number): never {
    throw new VdfError(`${problem} on line ${this.#text.slice(0, at).split("\n").length}`);
  }

  #entry({ text: key, start }: Token, gapStart: number, depth: number): VdfEntry {
    this.#skip(CONDITION);
    const token = this.#next();
    if (token.kind === "text") {
      this.#skip(CONDITION);
      const { text: value, start: valueStart, end: valueEnd } = token;
      return { kind: "value", key, gapStart, start, end: this.#at, value, valueStart, valueEnd };
    }
    if (token.kind !== "{") this.fail(token.kind === "end" ? "it is truncated" : "a key has no value", start);
    if (depth === DEEPEST_NESTING) this.fail(`blocks are nested more than ${DEEPEST_NESTING} deep`, start);
    const entries = this.entries(depth + 1, token.start);
    return { kind: "block", key, gapStart, start, end: this.#at, entries, bodyStart: token.end };
  }

  #skip(pattern: RegExp): boolean {
    pattern.lastIndex = this.#at;
    const isFound = pattern.test(this.#text);
    if (isFound) this.#at = pattern.lastIndex;
    return isFound;
  }

  #next(): Token {
    do this.#skip(SPACE);
    while (this.#skip(COMMENT));
    const start = this.#at;
    const first = this.#text.charAt(start);
    if (first === "") return { kind: "end", text: "", start, end: start };
    if (first === "{" || first === "}") return { kind: first, text: "", start, end: ++this.#at };
    if (first === '"') return { kind: "text", text: this.#quoted(), start, end: this.#at };
    if (first === "\u201c" || first === "\u201e") this.fail('a curly quote is used instead of "', start);
    this.#skip(BARE_WORD);
    return { kind: "text", text: this.#text.slice(start, this.#at), start, end: this.#at };
  }

  #quoted(): string {
    const start = this.#at++;
    for (this.#skip(UNESCAPED_RUN); this.#text.charAt(this.#at) !== '"'; this.#skip(UNESCAPED_RUN)) {
      this.#at += 2;
      if (this.#at > this.#text.length) this.fail("it is truncated in the string that starts", start);
    }
    const raw = this.#text.slice(start + 1, this.#at++);
    return raw.includes("\\") ? raw.replace(/\\(.)/g, (all, letter: string) => ESCAPES[letter] ?? all) : raw;
  }
}

/** Returns the top level as a block without a key. Numbers stay text, so none loses digits. */
export function parseVdf(text: string): VdfBlock {
  const parser = new Parser(text);
  if (text.includes("\0")) parser.fail("it contains a NUL byte", text.indexOf("\0"));
  return { kind: "block", key: "", gapStart: 0, start: 0, end: text.length, entries: parser.entries(0), bodyStart: 0 };
}

/** Whether the text, put in the place of a value, would be that value and nothing more. */
export function isOneToken(text: string): boolean {
  return /^(?:"(?:[^"\\]|\\.)*"|[^\s"{}]+)$/s.test(text);
}

/** Steam ignores the case of keys, and has changed its own over the years. */
function hasKey(entry: VdfEntry, key: string): boolean {
  return entry.key.length === key.length && entry.key.toLowerCase() === key.toLowerCase();
}

export function blocksIn(parent: VdfBlock): VdfBlock[] {
  return parent.entries.filter((entry) => entry.kind === "block");
}

/** Every block that the keys lead to: a key may occur more than once. */
export function blocksAt(parent: VdfBlock, path: readonly string[]): VdfBlock[] {
  let found = [parent];
  for (const key of path) found = found.flatMap(blocksIn).filter((block) => hasKey(block, key));
  return found;
}

export function valueIn(parent: VdfBlock, key: string): VdfValue | undefined {
  return parent.entries.filter((entry) => entry.kind === "value").find((entry) => hasKey(entry, key));
}
