// Listings: a table for people, or JSON for programs.
import { print } from "../../cli/log.ts";
import type { OptionTable } from "../../cli/options.ts";
import { printable } from "../../cli/quote.ts";
import { STDOUT } from "../../sys/descriptors.ts";
import type { Environment } from "../../sys/self.ts";
import { isTerminal, terminalColumns } from "../../sys/terminal.ts";

export const STATUSES = { usage: 2, failure: 1 } as const;
export const JSON_OPTION = { json: { flag: "--json", help: "Print JSON" } } as const satisfies OptionTable;

const COLOURS = { bold: 1, red: 31, green: 32, yellow: 33 } as const;
export type Colour = keyof typeof COLOURS;

const GAP = "  ";
const NARROWEST_LAST_COLUMN = 20;
const SIZE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB"];
const WIDE =
  /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff01-\uff60\u{20000}-\u{3fffd}\p{Emoji_Presentation}]/u;
const ZERO_WIDTH = /[\p{Mn}\p{Me}\p{Cf}]/u;
/** What JSON allows as it is, and a terminal would act on. */
const RAW_CONTROL = /[\u007f-\u009f\u202a-\u202e\u2066-\u2069]/g;

export function paint(text: string, colour: Colour, environment: Environment): string {
  const isWanted = isTerminal(STDOUT) && !environment.get("NO_COLOR") && environment.get("TERM") !== "dumb";
  return isWanted ? `\x1b[${COLOURS[colour]}m${text}\x1b[0m` : text;
}

/** In cells of a terminal. */
function widthOf(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length;
  return [...text].reduce((sum, character) => sum + (ZERO_WIDTH.test(character) ? 0 : WIDE.test(character) ? 2 : 1), 0);
}

function shorten(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  let kept = "";
  for (const character of text) {
    if (widthOf(kept + character) > width - "...".length) break;
    kept += character;
  }
  return `${kept}...`;
}

/** On a terminal the last column is cut to fit. */
export function printTable(headings: readonly string[], rows: readonly string[][], environment: Environment): void {
  const cells = [headings, ...rows].map((row) => row.map(printable));
  const widths = headings.map((_, column) =>
    cells.reduce((most, row) => Math.max(most, widthOf(row[column] ?? "")), 0),
  );
  const lastStart = widths.slice(0, -1).reduce((sum, width) => sum + width + GAP.length, 0);
  const room = Math.max((terminalColumns(STDOUT) ?? Number.POSITIVE_INFINITY) - lastStart, NARROWEST_LAST_COLUMN);
  const fit = (cell: string, column: number): string =>
    column === headings.length - 1 ? shorten(cell, room) : cell + " ".repeat((widths[column] ?? 0) - widthOf(cell));
  const [heading = "", ...lines] = cells.map((row) => row.map(fit).join(GAP).trimEnd());
  print([paint(heading, "bold", environment), ...lines].join("\n"));
}

export function printJson(value: unknown): void {
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  print(JSON.stringify(value, null, 2).replace(RAW_CONTROL, escaped));
}

export function formatSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), SIZE_UNITS.length - 1);
  return `${(bytes / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${SIZE_UNITS[power]}`;
}

/** "1 game", "2 games". */
export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : plural}`;
}
