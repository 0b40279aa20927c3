// The library's options are those of the command line, under the keys of the option tables.
import { UsageError } from "../cli/errors.ts";
import type { Option, OptionTable } from "../cli/options.ts";
import { quote } from "../cli/quote.ts";
import { didYouMean } from "../cli/suggest.ts";
import type { ProcessOptions, Task } from "./child.ts";

type OneValue<O extends Option> = O extends { parse: unknown }
  ? string | number
  : O extends { choices: readonly (infer Choice)[] }
    ? Choice
    : string | number;

type Given<O extends Option> = O extends { value: string }
  ? O extends { repeat: true }
    ? OneValue<O> | readonly OneValue<O>[]
    : OneValue<O> | (O extends { implicit: string } ? true : never)
  : boolean;

/** A switch is a boolean, a value is written as on the command line, and a repeatable option takes a list. */
export type OptionsOf<Table extends OptionTable> = ProcessOptions & {
  readonly [Key in keyof Table as Key extends "dryRun" ? never : Table[Key] extends { hidden: true } ? never : Key]?:
    | Given<Table[Key]>
    | undefined;
};

const PROCESS_KEYS: readonly string[] = [
  "cwd",
  "environment",
  "stdin",
  "input",
  "stdout",
  "stderr",
  "signal",
  "executable",
] satisfies (keyof ProcessOptions)[];

function wordsFor(key: string, { flag, opposite, value: valueName }: Option, value: unknown): string[] {
  if (valueName === undefined) {
    if (typeof value !== "boolean") throw new UsageError(`Cannot use the option ${key}: it must be true or false`);
    return value ? [flag] : opposite ? [opposite] : [];
  }
  if (typeof value === "string" || typeof value === "number")
    return flag.startsWith("--") ? [`${flag}=${value}`] : [flag, `${value}`];
  throw new UsageError(`Cannot use the option ${key}: it must be a string or a number`);
}

function descriptorsIn({ value: valueName }: Option, value: unknown): number[] {
  const fd = valueName === "FD" || valueName === "TARGET=SOURCE" ? Number(String(value).split("=").at(-1)) : Number.NaN;
  return Number.isInteger(fd) ? [fd] : [];
}

function lookUp(table: OptionTable, key: string): Option {
  const option = Object.hasOwn(table, key) ? table[key] : undefined;
  if (option) return option;
  throw new UsageError(`Unknown option ${quote(key)}`, didYouMean(key, [...Object.keys(table), ...PROCESS_KEYS]));
}

/** Switches go first, so that adverb's `write` and `wait` apply to its `lockFile` wherever they are written. */
export function taskFor(
  name: readonly string[],
  table: OptionTable,
  command: readonly string[],
  options: object,
): Task {
  if (!Array.isArray(command)) throw new UsageError("Cannot use the command: it must be a list of words");
  const given = Object.entries(options).filter(([key, value]) => value !== undefined && !PROCESS_KEYS.includes(key));
  const uses = given.flatMap(([key, value]) => {
    const option = lookUp(table, key);
    const values: unknown[] =
      option.repeat && Array.isArray(value) ? value : [value === true ? (option.implicit ?? true) : value];
    return values.map((each) => ({
      option,
      words: wordsFor(key, option, each),
      descriptors: descriptorsIn(option, each),
    }));
  });
  uses.sort((a, b) => Number(a.option.value !== undefined) - Number(b.option.value !== undefined));
  const operands = command.length > 0 ? ["--", ...command] : [];
  return {
    words: [...name, ...uses.flatMap(({ words }) => words), ...operands],
    descriptors: uses.flatMap(({ descriptors }) => descriptors),
  };
}
