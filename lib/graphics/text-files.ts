// The small text files that describe drivers and runtimes. A bad one costs a warning, never the launch.
import { decode } from "../sys/bytes.ts";
import { isSystemError } from "../sys/errno.ts";
import { MEBIBYTE, readFile } from "../sys/files.ts";
import { isObject, type JsonObject } from "../sys/json.ts";
import { decodeTypedText, EncodingError } from "../sys/text.ts";
import type { Tree } from "../tree/tree.ts";

export type Warn = (message: string) => void;

/** The message is a clause that can follow "Cannot use X: ". */
export class FormatError extends Error {}

const LARGEST_FILE = MEBIBYTE;
const DEEPEST_NESTING = 32;
/** How JSON.stringify spells a byte that is not UTF-8, or else an escaped backslash. */
const ESCAPED_BYTE = /\\(?:\\|u(dc[89a-f][\da-f]))/g;

/** Gives `undefined`, and warns, where `read` finds that `subject` is unreadable or malformed. */
export function warnOfFormat<T>(subject: string, warn: Warn, read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof FormatError || error instanceof EncodingError || isSystemError(error))) throw error;
    const cause = isSystemError(error, "EFBIG") ? `it is larger than ${LARGEST_FILE / MEBIBYTE} MiB` : error.message;
    warn(`Cannot use ${subject}: ${cause}`);
    return undefined;
  }
}

export function readText(tree: Tree, path: string): string {
  const hostPath = tree.locateFile(path);
  if (hostPath === undefined) throw new FormatError(tree.resolve(path) ? "it is not a file" : "it does not exist");
  const bytes = readFile(hostPath, LARGEST_FILE);
  try {
    return decodeTypedText(bytes);
  } catch (error) {
    // The loaders take any bytes in a path or a description, and we pass them on unchanged.
    if (bytes.includes(0)) throw error;
    return decode(bytes);
  }
}

/** Anything but an array has no items. */
export function itemsOf(value: unknown): readonly unknown[] {
  return Array.isArray(value) ? value : [];
}

function isDeeperThan(levels: number, value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  return levels === 0 || Object.values(value).some((inner) => isDeeperThan(levels - 1, inner));
}

export function parseJsonObject(text: string): JsonObject {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw new FormatError(`it is not valid JSON (${error instanceof Error ? error.message : error})`);
  }
  if (!isObject(value)) throw new FormatError("it is not a JSON object");
  if (isDeeperThan(DEEPEST_NESTING, value)) throw new FormatError(`it nests more than ${DEEPEST_NESTING} levels deep`);
  return value;
}

export function readJsonObject(tree: Tree, path: string): JsonObject {
  return parseJsonObject(readText(tree, path));
}

/** Bytes that are not UTF-8 stay as they are, since no escape would give the loaders those bytes. */
export function formatJson(value: JsonObject): string {
  const text = JSON.stringify(value, undefined, 2).replace(ESCAPED_BYTE, (whole: string, code?: string) =>
    code ? String.fromCharCode(Number.parseInt(code, 16)) : whole,
  );
  return `${text}\n`;
}
