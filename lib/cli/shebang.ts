// The kernel hands over all that follows the interpreter on a "#!" line as one argument.
import { decode } from "../sys/bytes.ts";
import { O_NONBLOCK, O_RDONLY, readAt, withFileIfPresent } from "../sys/descriptors.ts";
import { UsageError } from "./errors.ts";
import { quote } from "./quote.ts";

/** The kernel's BINPRM_BUF_SIZE, past which it cuts the line without a word. */
const LONGEST_LINE = 256;
const WORD = /(?:[^\s'"\\]|\\.|'[^']*'|"(?:[^"\\]|\\.)*")+/gsu;
const QUOTING = /\\(.)|'([^']*)'|"((?:[^"\\]|\\.)*)"/gsu;

function unquote(_: string, escaped?: string, single?: string, double = ""): string {
  return escaped ?? single ?? double.replace(/\\(["\\])/g, "$1");
}

/** Splits at spaces. Quotes and backslashes work as in a shell, but nothing is expanded. */
export function splitWords(line: string): string[] {
  if (line.replace(WORD, "").trim() !== "") throw new UsageError(`Cannot read ${quote(line)}: a quote is not closed`);
  return (line.match(WORD) ?? []).map((word) => word.replace(QUOTING, unquote));
}

/** Splits the first word, if the second is a script whose "#!" line it came from. */
export function expandShebang(words: readonly string[]): readonly string[] {
  const [line = "", script = "", ...rest] = words;
  const start = withFileIfPresent(script, O_RDONLY | O_NONBLOCK, (fd) => readAt(fd, 0, LONGEST_LINE));
  const text = start ? decode(start) : "";
  if (!text.startsWith("#!") || !text.includes(line)) return words;
  if (start?.length === LONGEST_LINE && !text.includes("\n")) {
    throw new UsageError(
      `Cannot run ${quote(script)}: its "#!" line is longer than the ${LONGEST_LINE - 1} bytes that the kernel reads`,
    );
  }
  return [...splitWords(line), script, ...rest];
}
