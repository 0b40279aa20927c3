// The manifests in which Steam's runtimes carry what its downloads lose: links, modes and odd names.
import { quote } from "../../cli/quote.ts";
import { decode, encode } from "../../sys/bytes.ts";
import type { Timestamp } from "../../sys/status.ts";

export class MtreeError extends Error {}

export interface MtreeEntry {
  /** Relative, and without "." or "..". */
  readonly path: string;
  readonly type: "file" | "dir" | "link";
  readonly link: string | undefined;
  /** The name of the file's content below files/. */
  readonly contents: string;
  /** Like `time`, it is left out for an entry marked "nochange". */
  readonly isExecutable: boolean | undefined;
  readonly size: number | undefined;
  readonly time: Timestamp | undefined;
  readonly isOptional: boolean;
}

export interface Mtree {
  readonly entries: readonly MtreeEntry[];
  readonly unknownKeys: readonly string[];
}

const ESCAPES: Readonly<Record<string, string>> = {
  b: "\b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
  v: "\v",
  '"': '"',
  "\\": "\\",
};
const KNOWN_KEY =
  /^(type|link|contents?|mode|size|time|optional|nochange|ignore|[ug]id|[ug]name|inode|nlink|(res)?device|flags|cksum|(md5|rmd160|ripemd160|sha\d+)(digest)?)$/;
const EXECUTE_BITS = 0o111;
const DEEPEST_PATH = 128;
const LONGEST_NAME = 255;

/** `text` has one character for each byte. */
function unescapeWord(text: string): string {
  if (/^[!-[\]-~]*$/.test(text)) return text;
  const plain = text.replace(/\\([0-3][0-7]{2}|[0-7]{1,2}|.?)/gs, (_, code: string) => {
    const character = /^[0-7]/.test(code) ? String.fromCharCode(Number.parseInt(code, 8)) : ESCAPES[code];
    if (character === undefined)
      throw new MtreeError(code ? `it has the unknown escape ${quote(`\\${code}`)}` : "it ends in a backslash");
    return character;
  });
  if (plain.includes("\0")) throw new MtreeError("it has a NUL byte in a name");
  return decode(Buffer.from(plain, "latin1"));
}

function isTooLong(name: string): boolean {
  return encode(name).length > LONGEST_NAME;
}

function relativePath(word: string): string {
  const names = unescapeWord(word)
    .split("/")
    .filter((name) => name !== "" && name !== ".");
  if (names.includes("..")) throw new MtreeError(`${quote(word)} leads out of the runtime`);
  if (names.length > DEEPEST_PATH) throw new MtreeError(`a name is more than ${DEEPEST_PATH} levels deep`);
  if (names.some(isTooLong)) throw new MtreeError(`a name is longer than ${LONGEST_NAME} bytes`);
  return names.join("/");
}

function numberOf(keys: Map<string, string>, key: string, form: RegExp, base: number): number | undefined {
  const text = keys.get(key);
  if (text !== undefined && !form.test(text)) throw new MtreeError(`${quote(text)} is not a valid ${key}`);
  return text === undefined ? undefined : Number.parseInt(text, base);
}

function parseEntry(name: string, keys: Map<string, string>): MtreeEntry {
  if (name !== "." && !name.startsWith("./")) throw new MtreeError(`${quote(name)} does not begin with "./"`);
  const type = keys.get("type");
  if (type !== "file" && type !== "dir" && type !== "link")
    throw new MtreeError("it needs type=file, type=dir or type=link");
  const link = keys.get("link");
  if (type === "link" && !link) throw new MtreeError("it is a link without link=");
  const mode = numberOf(keys, "mode", /^[0-7]{1,6}$/, 8);
  const seconds = numberOf(keys, "time", /^\d{1,15}(\.0|\.\d{9})?$/, 10);
  const time =
    seconds === undefined ? undefined : { seconds, nanoseconds: Number(keys.get("time")?.split(".")[1] ?? 0) };
  const staysAsItIs = keys.has("nochange");
  return {
    path: relativePath(name),
    type,
    link: link && unescapeWord(link),
    contents: relativePath(keys.get("contents") ?? keys.get("content") ?? name),
    isExecutable: mode === undefined || staysAsItIs ? undefined : (mode & EXECUTE_BITS) !== 0,
    size: numberOf(keys, "size", /^\d{1,15}$/, 10),
    time: staysAsItIs ? undefined : time,
    isOptional: keys.has("optional"),
  };
}

function splitKey(word: string): [string, string] {
  const equals = word.indexOf("=");
  return equals < 0 ? [word, ""] : [word.slice(0, equals), word.slice(equals + 1)];
}

/** Throws an `MtreeError` that names the line. */
export function parseMtree(bytes: Buffer): Mtree {
  const entries: MtreeEntry[] = [];
  const seenKeys = new Set<string>();
  for (const [index, line] of bytes
    .toString("latin1")
    .replace(/^\xef\xbb\xbf/, "")
    .split("\n")
    .entries()) {
    const [name, ...words] = line.split(/[ \t\r]+/).filter((word) => word !== "");
    if (name === undefined || name.startsWith("#")) continue;
    try {
      if (words.at(-1) === "\\") throw new MtreeError("it continues on the next line");
      const keys = new Map(words.map(splitKey));
      for (const key of keys.keys()) seenKeys.add(key);
      entries.push(parseEntry(name, keys));
    } catch (error) {
      throw error instanceof MtreeError ? new MtreeError(`line ${index + 1}: ${error.message}`) : error;
    }
  }
  return { entries, unknownKeys: [...seenKeys].filter((key) => !KNOWN_KEY.test(key)) };
}
