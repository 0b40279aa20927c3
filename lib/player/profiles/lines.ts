// The TOML parser tells where the syntax is wrong, but not where a key stands. This finds its line.

const KEY_PART = String.raw`(?:[\w-]+|"(?:[^"\\]|\\.)*"|'[^']*')`;
const KEY = String.raw`${KEY_PART}(?:\s*\.\s*${KEY_PART})*`;
const HEADER = new RegExp(String.raw`^\s*\[\[?\s*(${KEY})\s*\]\]?\s*(?:#.*)?$`);
const ASSIGNMENT = new RegExp(String.raw`^\s*(${KEY})\s*=`);
const EACH_PART = new RegExp(KEY_PART, "g");
/** As in app.440.env.NAME. */
const DEEPEST_KEY = 4;

function partsOf(key: string): string[] {
  return (key.match(EACH_PART) ?? []).map((part) => part.replace(/^["'](.*)["']$/, "$1"));
}

/** Maps each key's path, and each start of it, to the first line that has it. */
function indexLines(text: string): Map<string, number> {
  const lines = new Map<string, number>();
  let table: string[] = [];
  for (const [index, line] of text.split("\n").entries()) {
    const header = HEADER.exec(line)?.[1];
    if (header !== undefined) table = partsOf(header).slice(0, DEEPEST_KEY);
    const path = [...table, ...partsOf(ASSIGNMENT.exec(line)?.[1] ?? "")].slice(0, DEEPEST_KEY);
    for (let length = 1; length <= path.length; length++) {
      const name = path.slice(0, length).join("\0");
      if (!lines.has(name)) lines.set(name, index + 1);
    }
  }
  return lines;
}

/** A key inside braces gets the line on which its table starts. */
export function lineFinder(text: string): (path: readonly string[]) => number {
  let lines: Map<string, number> | undefined;
  return (path) => {
    lines ??= indexLines(text);
    for (let length = path.length; length > 0; length--) {
      const line = lines.get(path.slice(0, length).join("\0"));
      if (line !== undefined) return line;
    }
    return 1;
  };
}
