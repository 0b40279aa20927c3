// Text from users and files stays text on its way to a terminal or a shell.
import { encode } from "../sys/bytes.ts";

/** Controls, bytes that are not UTF-8, and the marks that reorder a line. */
const UNPRINTABLE = /[\p{Cc}\p{Cs}\u202a-\u202e\u2066-\u2069]/gu;
const PLAIN_SHELL_WORD = /^[\w@%+:,./-]+$/;

function escapeBytes(character: string): string {
  return Array.from(encode(character), (byte) => `\\x${byte.toString(16).padStart(2, "0")}`).join("");
}

export function printable(text: string): string {
  return text.replace(UNPRINTABLE, escapeBytes);
}

/** For a name in a message. */
export function quote(text: string): string {
  return `"${printable(text)}"`;
}

/** One word that sh(1) reads back as exactly `text`. */
export function shellWord(text: string): string {
  return PLAIN_SHELL_WORD.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** "a", "a or b", "a, b or c". */
export function alternatives(items: readonly string[]): string {
  return items.length < 2 ? items.join("") : `${items.slice(0, -1).join(", ")} or ${items.at(-1)}`;
}
