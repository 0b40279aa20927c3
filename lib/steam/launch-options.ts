// A game's launch options are a line of shell, in which Steam replaces %command% with the game's command.
// Without that word they are arguments for the game.

import type { Option } from "../cli/options.ts";
import { shellWord } from "../cli/quote.ts";
import { splitWords } from "../cli/shebang.ts";
import { isLoader } from "../sys/loader.ts";
import { basename } from "../sys/paths.ts";
import { RUN_OPTIONS } from "./run-options.ts";

const PLACEHOLDER = /%command%/gi;
/** Steam's own field holds far less. The limit bounds the searches below. */
export const LONGEST_OPTIONS = 8192;

const WORD = /(?:[^\s'"\\;&|()<>]|\\.|'[^']*'|"(?:[^"\\]|\\.)*")+|\S/gs;
const VALUE_FLAGS: readonly string[] = Object.values<Option>(RUN_OPTIONS).flatMap(({ flag, value }) =>
  value ? [flag] : [],
);
const QUOTED = /\\.|'[^']*'|"(?:[^"\\]|\\.)*"/gs;

export interface VesselCall {
  readonly start: number;
  readonly end: number;
  /** The program as it is spelt, and as the shell reads it. */
  readonly spelling: string;
  readonly program: string;
}

/** What goes before %command%. `flags` need no quotes. */
export function runPrefix(self: readonly string[], flags: readonly string[] = []): string {
  return `${[...self.map(shellWord), "run", ...flags].join(" ")} -- `;
}

function unquoted(word: string): string {
  return splitWords(word).join("");
}

/** The index of the first word after "run" and its options. */
function endOfOptions(words: readonly string[], first: number): number {
  let at = first;
  while (words[at]?.startsWith("-") && words[at] !== "--") at += VALUE_FLAGS.includes(words[at] ?? "") ? 2 : 1;
  return words[at] === "--" ? at + 1 : at;
}

/** `offset` is where `script` stands in the options. */
function callsIn(script: string, offset: number): VesselCall[] {
  const matches = [...script.matchAll(WORD)];
  const words = matches.map((match) => match[0]);
  const startOf = (index: number): number => offset + (matches[index]?.index ?? script.length);
  const calls: VesselCall[] = [];
  for (const [index, spelling] of words.entries()) {
    if (!spelling.includes("vessel") || startOf(index) < (calls.at(-1)?.end ?? 0)) continue;
    const program = unquoted(spelling);
    if (words[index + 1] === "run" && /^vessel\S*$/.test(basename(program))) {
      // A loader that starts Vessel is a part of the call.
      const start = startOf(isLoader(unquoted(words[index - 1] ?? "")) ? index - 1 : index);
      const whole = script.slice(start - offset, startOf(index) - offset) + spelling;
      calls.push({ start, end: startOf(endOfOptions(words, index + 2)), spelling: whole, program });
    } else if (/^(["']).*\1$/s.test(spelling)) {
      // As in sh -c "%command% | tee log".
      calls.push(...callsIn(spelling.slice(1, -1), startOf(index) + 1));
    }
  }
  return calls;
}

/** Also finds the calls that the player typed or has added options to. */
export function findVesselCalls(options: string): VesselCall[] {
  return options.length <= LONGEST_OPTIONS && options.includes("vessel") ? callsIn(options, 0) : [];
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

/** Gives each call of Vessel `--flag=value`, in place of any value that it has. */
export function withRunOption(options: string, flag: string, value: string): string {
  const earlier = new RegExp(String.raw`\s+${flag}(=|\s+)\S+`, "g");
  return replaceCalls(options, ({ spelling }, text) => {
    const rest = text.slice(spelling.length);
    if (rest.match(earlier)?.at(-1)?.trim() === `${flag}=${value}`) return text;
    return spelling + rest.replace(earlier, "").replace("run", `run ${flag}=${value}`);
  });
}

/** Gives each call of Vessel `flag`, in place of any of the `rivals`, which take no value. */
export function withRunSwitch(options: string, flag: string, rivals: readonly string[]): string {
  return replaceCalls(options, (_, text) => {
    const [, run, ...words] = [...text.matchAll(WORD)];
    const present = words.filter(
      (word, index) => rivals.includes(unquoted(word[0])) && !VALUE_FLAGS.includes(words[index - 1]?.[0] ?? ""),
    );
    if (!run || (present.length > 0 && present.every((word) => unquoted(word[0]) === flag))) return text;
    let rest = text;
    for (const word of present.reverse())
      rest = rest.slice(0, word.index).trimEnd() + rest.slice(word.index + word[0].length);
    const afterRun = run.index + run[0].length;
    return `${rest.slice(0, afterRun)} ${flag}${rest.slice(afterRun)}`;
  });
}

/** The words between "run" and "--" in the first call of Vessel, without their quotes. */
export function runFlagsIn(options: string): string[] {
  const [call] = findVesselCalls(options);
  const words = call ? (options.slice(call.start, call.end).match(WORD) ?? []).slice(2) : [];
  return (words.at(-1) === "--" ? words.slice(0, -1) : words).map(unquoted);
}

/** As it is spelt. Gives `undefined` unless the script starts with one. */
export function firstWord(script: string): string | undefined {
  const [match] = script.matchAll(WORD);
  return match?.index === 0 ? match[0] : undefined;
}

export function withoutVessel(options: string): string {
  const rest = replaceCalls(options, () => "");
  return rest !== options && rest.trim() === "%command%" ? "" : rest;
}
