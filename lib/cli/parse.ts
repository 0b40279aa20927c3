// The one scanner of command lines. node:util's parseArgs has neither optional values nor abbreviations.
import type { Environment } from "../sys/self.ts";
import { UsageError } from "./errors.ts";
import { log } from "./log.ts";
import { InvalidValue, type Option, type OptionTable, type Parsed, spellings } from "./options.ts";
import { alternatives, quote } from "./quote.ts";
import { didYouMean } from "./suggest.ts";

export interface Syntax {
  /** Options end at the first operand. Otherwise only "--" ends them. */
  readonly stopsAtOperand?: boolean;
  /** An unambiguous prefix of a long option selects it. */
  readonly allowsAbbreviations?: boolean;
  /** Flags that were added after a release. They leave the abbreviations that worked then as they were. */
  readonly laterFlags?: readonly string[];
  /** Switches that stand for another flag when a value follows them, as --user does for --uid. */
  readonly withValue?: Readonly<Record<string, string>>;
  /** Flags of the program that we replace which have no meaning here, each with the reason. */
  readonly refused?: Readonly<Record<string, string>>;
}

interface Declared {
  readonly key: string;
  readonly flag: string;
  readonly option: Option;
}

interface AnyUse {
  readonly key: string;
  readonly flag: string;
  readonly value: unknown;
}

function convert(option: Option, text: string): unknown {
  if (option.parse) return option.parse(text);
  if (!option.choices || option.choices.includes(text)) return text;
  throw new InvalidValue(`it must be ${alternatives(option.choices)}`);
}

/** `origin` names where the text came from: a flag, a variable, or a line of a file. */
export function parseValue(option: Option, text: string, origin: string): unknown {
  try {
    return convert(option, text);
  } catch (error) {
    if (!(error instanceof InvalidValue)) throw error;
    const remedy = didYouMean(text, option.choices ?? []);
    throw new UsageError(`Cannot use ${quote(text)} for ${origin}: ${error.message}`, remedy);
  }
}

class Scanner {
  readonly uses: AnyUse[] = [];
  readonly operands: string[] = [];
  readonly #declared = new Map<string, Declared>();
  readonly #syntax: Syntax;
  readonly #words: readonly string[];
  #next = 0;

  constructor(table: OptionTable, words: readonly string[], syntax: Syntax) {
    for (const [key, option] of Object.entries(table)) {
      for (const flag of spellings(option)) this.#declared.set(flag, { key, flag, option });
    }
    this.#words = words;
    this.#syntax = syntax;
  }

  scan(): void {
    for (let word = this.#take(); word !== undefined && word !== "--"; word = this.#take()) {
      if (word.startsWith("--")) this.#scanLong(word);
      else if (word.startsWith("-") && word !== "-") this.#scanShort(word);
      else if (this.operands.push(word) && this.#syntax.stopsAtOperand) break;
    }
    for (const word of this.#words.slice(this.#next)) this.operands.push(word);
  }

  #take(): string | undefined {
    return this.#words[this.#next++];
  }

  #scanLong(word: string): void {
    const equals = word.indexOf("=");
    const named = equals < 0 ? this.#find(word) : this.#findWithValue(word.slice(0, equals));
    const hasValue = equals >= 0 || this.#words[this.#next]?.startsWith("-") === false;
    const declared = (hasValue && this.#declared.get(this.#syntax.withValue?.[named.flag] ?? "")) || named;
    if (equals >= 0 && !takesValue(declared)) throw new UsageError(`The option ${declared.flag} takes no value`);
    this.#record(declared, equals < 0 ? undefined : word.slice(equals + 1));
  }

  #scanShort(word: string): void {
    for (let at = 1; at < word.length; at++) {
      const declared = this.#declared.get(`-${word[at]}`) ?? this.#refuse(`-${word[at]}`, word);
      const endsWord = takesValue(declared) && declared.option.implicit === undefined;
      this.#record(declared, (endsWord && word.slice(at + 1)) || undefined);
      if (endsWord) return;
    }
  }

  #record(declared: Declared, attached: string | undefined): void {
    const { key, flag, option } = declared;
    if (!option.value) {
      this.uses.push({ key, flag, value: flag !== option.opposite });
      return;
    }
    const text = attached ?? option.shorthands?.[flag] ?? option.implicit ?? this.#take();
    if (text === undefined) throw new UsageError(`The option ${flag} needs a value (${option.value})`);
    this.uses.push({ key, flag, value: parseValue(option, text, flag) });
  }

  /** A later switch may be spelt as an abbreviation was. With a value attached, the abbreviation is meant. */
  #findWithValue(flag: string): Declared {
    const named = this.#find(flag);
    if (takesValue(named) || !this.#syntax.laterFlags?.includes(flag)) return named;
    return this.#earlierMatch(flag) ?? named;
  }

  #matches(prefix: string): Declared[] {
    return [...this.#declared.values()].filter(({ flag }) => flag.startsWith(prefix));
  }

  #earlierMatch(prefix: string): Declared | undefined {
    const earlier = this.#matches(prefix).filter(({ flag }) => !this.#syntax.laterFlags?.includes(flag));
    return earlier.length === 1 ? earlier[0] : undefined;
  }

  #find(flag: string): Declared {
    const exact = this.#declared.get(flag);
    if (exact || !this.#syntax.allowsAbbreviations || this.#syntax.refused?.[flag])
      return exact ?? this.#refuse(flag, flag);
    const earlier = this.#earlierMatch(flag);
    if (earlier) return earlier;
    const matches = this.#matches(flag);
    if (matches.length <= 1) return matches[0] ?? this.#refuse(flag, flag);
    throw new UsageError(`The option ${quote(flag)} could be ${alternatives(matches.map((match) => match.flag))}`);
  }

  #refuse(flag: string, word: string): never {
    const reason = this.#syntax.refused?.[flag];
    if (reason) throw new UsageError(`Cannot use ${flag}: ${reason}`);
    const visible = [...this.#declared.values()].filter(({ option }) => !option.hidden).map(({ flag }) => flag);
    const long = visible.filter((name) => name.startsWith("--"));
    const suggestion = didYouMean(word.startsWith("--") ? flag : `-${word.split("=")[0]}`, long);
    const separatorHint = 'If it belongs to the command, put "--" before the command';
    throw new UsageError(
      `Unknown option ${quote(flag)}`,
      this.operands.length > 0 && !suggestion ? separatorHint : suggestion,
    );
  }
}

function takesValue({ flag, option }: Declared): boolean {
  return option.value !== undefined && option.shorthands?.[flag] === undefined;
}

/** pressure-vessel's rule: 1, or 0 or empty; anything else warns and keeps the default. */
export function booleanVariable(environment: Environment, name: string): boolean | undefined {
  const text = environment.get(name);
  if (text === "1") return true;
  if (text === "0" || text === "") return false;
  if (text !== undefined) log.warning(`Ignoring ${name}=${quote(text)}: it must be 1 or 0`);
  return undefined;
}

function fromEnvironment(option: Option, environment: Environment): unknown {
  if (!option.env) return undefined;
  if (!option.value) return booleanVariable(environment, option.env);
  const text = environment.get(option.env);
  return text === undefined ? undefined : parseValue(option, text, option.env);
}

/** Throws a `UsageError` that names the word at fault. */
export function parseCommandLine<Table extends OptionTable>(
  table: Table,
  words: readonly string[],
  environment: Environment,
  syntax: Syntax = {},
): Parsed<Table> {
  const scanner = new Scanner(table, words, syntax);
  scanner.scan();
  const options: Record<string, unknown> = {};
  for (const [key, option] of Object.entries(table)) {
    const values = scanner.uses.filter((use) => use.key === key).map((use) => use.value);
    if (option.repeat) options[key] = values;
    else options[key] = values.length > 0 ? values.at(-1) : fromEnvironment(option, environment);
  }
  // The scanner is driven by the table at run time, which the type checker cannot follow.
  return { options, uses: scanner.uses, operands: scanner.operands } as unknown as Parsed<Table>;
}
