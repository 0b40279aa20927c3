// One section of config.toml. Its keys are the options of "vessel run", so it turns into a command line.
import { InvalidValue, type Option } from "../../cli/options.ts";
import { alternatives, quote } from "../../cli/quote.ts";
import { closestName } from "../../cli/suggest.ts";
import { RUN_OPTIONS } from "../../steam/run-options.ts";
import { isObject, type JsonObject } from "../../sys/json.ts";

export interface Mistake {
  /** The keys that lead to it from the top of the file. */
  readonly path: readonly string[];
  readonly problem: string;
  readonly remedy?: string | undefined;
}

export interface Section {
  readonly words: readonly string[];
  readonly mistakes: readonly Mistake[];
}

const OPTIONS = new Map(Object.values<Option>(RUN_OPTIONS).map((option) => [option.flag.slice(2), option]));
export const PROFILE_KEYS = [...OPTIONS.keys()];
const PATH_OPTIONS: readonly Option[] = [
  RUN_OPTIONS.runtime,
  RUN_OPTIONS.share,
  RUN_OPTIONS.mod,
  RUN_OPTIONS.gameDirectory,
];

export function suggestion(typed: string, known: readonly string[]): string {
  const closest = closestName(typed.replace(/^-+/, ""), known);
  return closest ? `Did you mean ${quote(closest)}?` : `The choices are: ${known.join(", ")}`;
}

function variableTexts(table: JsonObject): string[] {
  return Object.entries(table).map(([name, value]) => {
    if (name.includes("=")) throw new InvalidValue(`the name ${quote(name)} must not contain "="`);
    // 4.10 or true would not reach the game as they were typed.
    if (typeof value === "string" || typeof value === "bigint") return `${name}=${value}`;
    throw new InvalidValue(`the value of ${quote(name)} must be in quotes`);
  });
}

function textsOf(option: Option, value: unknown): string[] {
  if (option === RUN_OPTIONS.env && isObject(value) && !(value instanceof Date)) return variableTexts(value);
  if (option === RUN_OPTIONS.openFiles && typeof value === "bigint") return [String(value)];
  const items: unknown[] = option.repeat && Array.isArray(value) ? value : [value];
  return items.map((item) => {
    if (typeof item === "string") return item;
    throw new InvalidValue(option.repeat ? "it must be a quoted string, or a list of them" : "it must be in quotes");
  });
}

function checkText(option: Option, text: string): void {
  if (text.includes("\0")) throw new InvalidValue("it must not contain a NUL");
  option.parse?.(text);
  if (option.choices?.includes(text) === false) throw new InvalidValue(`it must be ${alternatives(option.choices)}`);
  // A profile applies in whatever directory the game is started.
  if (PATH_OPTIONS.includes(option) && !/^($|\/|~($|[/:])|xdg-)/.test(text)) {
    throw new InvalidValue(`${quote(text)} must start with "/", "~/" or a name such as xdg-music`);
  }
}

function wordsOf(option: Option, value: unknown): string[] {
  if (option.opposite) {
    if (typeof value !== "boolean") throw new InvalidValue("it must be true or false, without quotes");
    return [value ? option.flag : option.opposite];
  }
  const texts = textsOf(option, value);
  for (const text of texts) checkText(option, text);
  return texts.map((text) => `${option.flag}=${text}`);
}

function readKey(path: readonly string[], key: string, value: unknown): string[] | Mistake {
  const option = OPTIONS.get(key);
  if (!option) return { path, problem: `there is no key ${quote(key)}`, remedy: suggestion(key, PROFILE_KEYS) };
  if (option === RUN_OPTIONS.name && path[0] === "default") {
    return {
      path,
      problem: "a name here would give all games the same home",
      remedy: "Move it to an [app.ID] section",
    };
  }
  try {
    return wordsOf(option, value);
  } catch (error) {
    if (!(error instanceof InvalidValue)) throw error;
    return { path, problem: `${quote(key)} has an invalid value: ${error.message}` };
  }
}

export function readSection(path: readonly string[], table: JsonObject): Section {
  const results = Object.entries(table).map(([key, value]) => readKey([...path, key], key, value));
  return {
    words: results.flatMap((result) => (Array.isArray(result) ? result : [])),
    mistakes: results.flatMap((result) => (Array.isArray(result) ? [] : [result])),
  };
}
