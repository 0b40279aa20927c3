// config.toml: a [default] section, and an [app.KEY] section for each game that differs.
import { parse, TomlError } from "smol-toml";
import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { MEBIBYTE, readFile } from "../../sys/files.ts";
import { isObject, type JsonObject } from "../../sys/json.ts";
import { statusOf } from "../../sys/status.ts";
import { decodeTypedText } from "../../sys/text.ts";
import { lineFinder } from "./lines.ts";
import { type Mistake, PROFILE_KEYS, readSection, type Section, suggestion } from "./section.ts";

const FORMAT = 1n;
const LARGEST_MEBIBYTES = 1;
const DEEPEST_NESTING = 16;
const INVALID = { code: "PROFILE_INVALID" } as const;

function parseToml(path: string, text: string): JsonObject {
  try {
    return parse(text, { maxDepth: DEEPEST_NESTING, integersAsBigInt: true });
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const problem = (error.message.split("\n")[0] ?? "").replace(/^Invalid TOML document: /, "");
    const line = text.split("\n")[error.line - 1] ?? "";
    const remedy = /[\u2018-\u201e\u00a0]/.test(line)
      ? "Replace its curly quotes and non-breaking spaces with plain ones"
      : 'A line looks like [app.440], offline = true or share = ["~/Music"]';
    throw new VesselError(`Cannot read ${quote(path)}: line ${error.line}: ${problem}`, { ...INVALID, remedy });
  }
}

function misplacedKey(path: readonly string[], key: string): Mistake {
  const problem = `${quote(key)} is not in the section of any game`;
  return { path, problem, remedy: "Put it below a line such as [default] or [app.440]" };
}

function topLevelMistakes(key: string, value: unknown): Mistake[] {
  const path = [key];
  if (key === "format") {
    const problem = `this version of Vessel reads only format ${FORMAT}`;
    return value === FORMAT ? [] : [{ path, problem, remedy: "Install a newer Vessel" }];
  }
  if (PROFILE_KEYS.includes(key)) return [misplacedKey(path, key)];
  if (key !== "default" && key !== "app") {
    const remedy = /^\d+$/.test(key) ? `Did you mean [app.${key}]?` : suggestion(key, ["default", "app"]);
    return [{ path, problem: `there is no section ${quote(key)}`, remedy }];
  }
  if (!isObject(value)) return [{ path, problem: `${quote(key)} must be a section, in single brackets` }];
  const strays = key === "app" ? Object.keys(value).filter((name) => !isObject(value[name])) : [];
  return strays.map((name) => misplacedKey([key, name], name));
}

export class Profiles {
  readonly #path: string;
  readonly #top: JsonObject;
  readonly #lineOf: (path: readonly string[]) => number;

  /** Throws for a mistake that could concern any game. One inside a game's section concerns that game alone. */
  constructor(path: string, text: string) {
    this.#path = path;
    this.#top = parseToml(path, text);
    this.#lineOf = lineFinder(text);
    const [mistake] = Object.entries(this.#top).flatMap(([key, value]) => topLevelMistakes(key, value));
    if (mistake) throw this.#errorFor(mistake);
  }

  /** The options that a section stands for: that of the game `key`, or else the default one. */
  wordsFor(key?: string): readonly string[] {
    const { words, mistakes } = this.#section(key);
    if (mistakes[0]) throw this.#errorFor(mistakes[0]);
    return words;
  }

  allMistakes(): VesselError[] {
    const keys = [undefined, ...Object.keys(this.#apps)];
    return keys.flatMap((key) => this.#section(key).mistakes).map((mistake) => this.#errorFor(mistake));
  }

  get #apps(): JsonObject {
    return isObject(this.#top.app) ? this.#top.app : {};
  }

  #section(key: string | undefined): Section {
    const table = key === undefined ? this.#top.default : this.#apps[key];
    return readSection(key === undefined ? ["default"] : ["app", key], isObject(table) ? table : {});
  }

  #errorFor({ path, problem, remedy }: Mistake): VesselError {
    const message = `Cannot read ${quote(this.#path)}: line ${this.#lineOf(path)}: ${problem}`;
    return new VesselError(message, { ...INVALID, remedy });
  }
}

export function readProfiles(path: string): Profiles {
  const action = `Cannot read ${quote(path)}`;
  const limit = LARGEST_MEBIBYTES * MEBIBYTE;
  if ((statusOf(path)?.size ?? 0) > limit) {
    throw new VesselError(`${action}: it is larger than ${LARGEST_MEBIBYTES} MiB`, INVALID);
  }
  const text = attempt(action, INVALID, () => decodeTypedText(readFile(path, limit)));
  return new Profiles(path, text);
}
