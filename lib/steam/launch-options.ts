// A game's launch options are a line of shell, in which Steam replaces %command% with the game's command.
// Without that word they are arguments for the game.
import { basename } from "node:path";
import { shellWord } from "../cli/quote.ts";
import { splitWords } from "../cli/shebang.ts";
import { RUN_OPTIONS } from "./run-options.ts";

const PLACEHOLDER = /%command%/gi;
/** Steam's own field holds far less. The limit bounds the searches below. */
export const LONGEST_OPTIONS = 8192;

const WORD = String.raw`(?:[^\s'"\\;&|()<>]|\\.|'[^']*'|"(?:[^"\\]|\\.)*")+`;
const VALUE_FLAGS = Object.values(RUN_OPTIONS).flatMap((option) => ("value" in option ? option.flag : []));
const RUN_OPTION = String.raw`(?:(?:${VALUE_FLAGS.join("|")})\s+${WORD}|--?(?=\w)${WORD})`;
/** A word, "run" and its options. It may start inside quotes, as in sh -c "%command%". */
const RUN_CALL = new RegExp(String.raw`(?<=^|[\s;&|("'])(${WORD})\s+run\s+(?:${RUN_OPTION}\s+)*(?:--\s+)?`, "gs");
const QUOTED = /\\.|'[^']*'|"(?:[^"\\]|\\.)*"/gs;

export interface VesselCall {
  readonly start: number;
  readonly end: number;
  /** The program as it is spelt, and as the shell reads it. */
  readonly spelling: string;
  readonly program: string;
}

/** What goes before %command%. */
export function runPrefix(self: readonly string[]): string {
  return `${self.map(shellWord).join(" ")} run -- `;
}

/** Also finds the calls that the player typed or has added options to. */
export function findVesselCalls(options: string): VesselCall[] {
  if (options.length > LONGEST_OPTIONS || !options.includes("vessel")) return [];
  const calls: VesselCall[] = [];
  RUN_CALL.lastIndex = 0;
  for (let match = RUN_CALL.exec(options); match; match = RUN_CALL.exec(options)) {
    const spelling = match[1] ?? "";
    const program = splitWords(spelling).join("");
    const end = match.index + match[0].length;
    if (/^vessel\S*$/.test(basename(program))) calls.push({ start: match.index, end, spelling, program });
    else RUN_CALL.lastIndex = match.index + 1;
  }
  return calls;
}

/** Why the game would not start through Vessel if it were added, as a clause. */
export function obstacleIn(options: string, prefix: string): string | undefined {
  if (withVessel(options, prefix).length > LONGEST_OPTIONS) return `they are longer than ${LONGEST_OPTIONS} characters`;
  const first = options.search(PLACEHOLDER);
  const isInComment = first >= 0 && /(^|\s)#[^\n]*$/.test(options.slice(0, first).replace(QUOTED, "_"));
  return isInComment ? 'they start another program, with %command% in a "#" comment' : undefined;
}

/** Vessel goes right before the game, so that variables, wrappers and redirections keep their meaning. */
export function withVessel(options: string, prefix: string): string {
  if (options.search(PLACEHOLDER) >= 0) return options.replace(PLACEHOLDER, (placeholder) => prefix + placeholder);
  return options.trim() === "" ? `${prefix}%command%` : `${prefix}%command% ${options}`;
}

/** Puts what `replace` gives in the place of each call of Vessel. */
export function replaceCalls(options: string, replace: (call: VesselCall, text: string) => string): string {
  let result = options;
  for (const call of findVesselCalls(options).reverse()) {
    result = result.slice(0, call.start) + replace(call, options.slice(call.start, call.end)) + result.slice(call.end);
  }
  return result;
}

export function withoutVessel(options: string): string {
  const rest = replaceCalls(options, () => "");
  return rest !== options && rest.trim() === "%command%" ? "" : rest;
}
