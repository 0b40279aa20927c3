// Lists of words in the values of a .nspawn file.
import { InvalidValue } from "../../../cli/options.ts";

/** Splits at spaces. Quotes group text, also within a word; a backslash is an ordinary character. */
export function splitQuoted(text: string): string[] {
  const words: string[] = [];
  let isInWord = false;
  for (const [token] of text.matchAll(/\s+|"[^"]*"|'[^']*'|[^\s"']+|["']/g)) {
    if (token === '"' || token === "'") throw new InvalidValue("a quote is not closed");
    const isSpace = /^\s/.test(token);
    if (!isSpace) words.push((isInWord ? words.pop() : "") + (/^["']/.test(token) ? token.slice(1, -1) : token));
    isInWord = !isSpace;
  }
  return words;
}
