// Changes to KeyValues text, as splices: whatever lies outside them stays byte for byte.
import type { VdfBlock, VdfEntry, VdfValue } from "./parse.ts";

export interface Splice {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

export interface NewEntry {
  readonly key: string;
  readonly content: string | readonly NewEntry[];
}

interface Layout {
  readonly newline: string;
  /** One level of indentation. */
  readonly step: string;
}

const STEAM_LAYOUT: Layout = { newline: "\n", step: "\t" };
const ESCAPES: Readonly<Record<string, string>> = { "\n": "\\n", "\t": "\\t", "\\": "\\\\", '"': '\\"' };
/** The start of a file is enough to tell its habits. */
const LAYOUT_SAMPLE = 4096;

export function vdfString(text: string): string {
  return `"${text.replace(/[\n\t\\"]/g, (character) => ESCAPES[character] ?? character)}"`;
}

export function layoutOf(text: string): Layout {
  const sample = text.slice(0, LAYOUT_SAMPLE);
  return { newline: sample.includes("\r\n") ? "\r\n" : "\n", step: /\n(\t| {1,8})/.exec(sample)?.[1] ?? "\t" };
}

/** Each line starts with its line break, so that `removal` is the exact reverse of `insertion`. */
function render(entries: readonly NewEntry[], depth: number, layout: Layout): string {
  const line = layout.newline + layout.step.repeat(depth);
  const rendered = entries.map(({ key, content }) =>
    typeof content === "string"
      ? `${line}${vdfString(key)}${layout.step.repeat(2)}${vdfString(content)}`
      : `${line}${vdfString(key)}${line}{${render(content, depth + 1, layout)}${line}}`,
  );
  return rendered.join("");
}

export function formatVdf(entries: readonly NewEntry[]): string {
  return `${render(entries, 0, STEAM_LAYOUT).trimStart()}\n`;
}

/** Adds entries at the end of `parent`. `depth` is how many blocks will surround them. */
export function insertion(parent: VdfBlock, entries: readonly NewEntry[], depth: number, layout: Layout): Splice {
  const at = parent.entries.at(-1)?.end ?? parent.bodyStart;
  return { start: at, end: at, text: render(entries, depth, layout) };
}

/** `spelling` is the value with its quotes. */
export function replacement(entry: VdfValue, spelling: string): Splice {
  return { start: entry.valueStart, end: entry.valueEnd, text: spelling };
}

/** Takes the space before the entry along, unless a comment is in it. */
export function removal(text: string, entry: VdfEntry): Splice {
  const isBlank = text.slice(entry.gapStart, entry.start).trim() === "";
  return { start: isBlank ? entry.gapStart : entry.start, end: entry.end, text: "" };
}

/** The splices must not overlap. */
export function applySplices(text: string, splices: readonly Splice[]): string {
  const parts: string[] = [];
  let at = 0;
  for (const splice of splices.toSorted((a, b) => a.start - b.start)) {
    parts.push(text.slice(at, splice.start), splice.text);
    at = splice.end;
  }
  return parts.join("") + text.slice(at);
}
