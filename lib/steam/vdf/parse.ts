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

type TokenKind = "text" | "{" | "}" | "end";

const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t", "\\": "\\", '"': '"' };
const COMMENT = /\/\/[^\r\n]*/y;
const BARE_WORD = /[^ \t\r\n\v\f\u00a0\ufeff"{}]+/y;
/** Such as [$WIN32], which may follow a value or the key of a block. */
const CONDITION = /[ \t]*\[!?\$[\w$!|& ]{1,100}\]/y;
const CODE = {
  tab: 0x09,
  return: 0x0d,
  space: 0x20,
  quote: 0x22,
  slash: 0x2f,
  bracket: 0x5b,
  backslash: 0x5c,
} as const;
const WIDE_SPACES = [0xa0, 0xfeff];

function isSpace(code: number): boolean {
  if (code > CODE.backslash) return WIDE_SPACES.includes(code);
  return code === CODE.space || (code >= CODE.tab && code <= CODE.return);
}

/** A library has thousands of files and an account's has megabytes, so a token is no object of its own. */
class Parser {
  readonly #text: string;
  #at = 0;
  #tokenStart = 0;
  /** Of the latest token that was text. */
  #tokenText = "";

  constructor(text: string) {
    this.#text = text;
  }

  /** `openedAt` is the place of the block's brace; the top level has none. */
  entries(depth: number, openedAt?: number): VdfEntry[] {
    const entries: VdfEntry[] = [];
    for (;;) {
      const gapStart = this.#at;
      const kind = this.#next();
      if (kind === (openedAt === undefined ? "end" : "}")) return entries;
      if (kind === "end") this.fail("it is truncated in the block that opens", openedAt ?? 0);
      if (kind !== "text") this.fail(`a "${kind}" appears where a key is expected`, this.#tokenStart);
      entries.push(this.#entry(this.#tokenText, this.#tokenStart, gapStart, depth));
    }
  }

  fail(problem: string, at: number): never {
    throw new VdfError(`${problem} on line ${this.#text.slice(0, at).split("\n").length}`);
  }

  #entry(key: string, start: number, gapStart: number, depth: number): VdfEntry {
    this.#skipCondition();
    const kind = this.#next();
    const [valueStart, valueEnd] = [this.#tokenStart, this.#at];
    if (kind === "text") {
      this.#skipCondition();
      return { kind: "value", key, gapStart, start, end: this.#at, value: this.#tokenText, valueStart, valueEnd };
    }
    if (kind !== "{") this.fail(kind === "end" ? "it is truncated" : "a key has no value", start);
    if (depth === DEEPEST_NESTING) this.fail(`blocks are nested more than ${DEEPEST_NESTING} deep`, start);
    const entries = this.entries(depth + 1, valueStart);
    return { kind: "block", key, gapStart, start, end: this.#at, entries, bodyStart: valueEnd };
  }

  #skip(pattern: RegExp): boolean {
    pattern.lastIndex = this.#at;
    const isFound = pattern.test(this.#text);
    if (isFound) this.#at = pattern.lastIndex;
    return isFound;
  }

  /** 0 at the end of the text, which holds no NUL. */
  #codeAt(at: number): number {
    return at < this.#text.length ? this.#text.charCodeAt(at) : 0;
  }

  #endOfSpace(): number {
    let at = this.#at;
    while (isSpace(this.#codeAt(at))) at++;
    return at;
  }

  #skipCondition(): void {
    if (this.#codeAt(this.#endOfSpace()) === CODE.bracket) this.#skip(CONDITION);
  }

  #next(): TokenKind {
    do this.#at = this.#endOfSpace();
    while (this.#codeAt(this.#at) === CODE.slash && this.#skip(COMMENT));
    const start = this.#at;
    this.#tokenStart = start;
    if (this.#codeAt(start) === CODE.quote) {
      this.#tokenText = this.#quoted();
      return "text";
    }
    const first = this.#text.charAt(start);
    if (first === "") return "end";
    if (first === "{" || first === "}") {
      this.#at++;
      return first;
    }
    if (first === "\u201c" || first === "\u201e") this.fail('a curly quote is used instead of "', start);
    this.#skip(BARE_WORD);
    this.#tokenText = this.#text.slice(start, this.#at);
    return "text";
  }

  #quoted(): string {
    const start = this.#at;
    let hasEscape = false;
    let end = start + 1;
    for (let code = this.#codeAt(end); code !== CODE.quote; code = this.#codeAt(end)) {
      if (end >= this.#text.length) this.fail("it is truncated in the string that starts", start);
      hasEscape ||= code === CODE.backslash;
      end += code === CODE.backslash ? 2 : 1;
    }
    this.#at = end + 1;
    const raw = this.#text.slice(start + 1, end);
    return hasEscape ? raw.replace(/\\(.)/g, (all, letter: string) => ESCAPES[letter] ?? all) : raw;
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
  return entry.key.length === key.length && (entry.key === key || entry.key.toLowerCase() === key.toLowerCase());
}

export function blocksIn(parent: VdfBlock): VdfBlock[] {
  return parent.entries.filter((entry) => entry.kind === "block");
}

/** Every block that the keys lead to: a key may occur more than once. */
export function blocksAt(parent: VdfBlock, path: readonly string[]): VdfBlock[] {
  let found = [parent];
  for (const key of path) {
    const below: VdfBlock[] = [];
    for (const { entries } of found) {
      for (const entry of entries) if (entry.kind === "block" && hasKey(entry, key)) below.push(entry);
    }
    found = below;
  }
  return found;
}

export function valueIn(parent: VdfBlock, key: string): VdfValue | undefined {
  return parent.entries.find((entry): entry is VdfValue => entry.kind === "value" && hasKey(entry, key));
}
