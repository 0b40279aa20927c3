// Turns the library's options into those of the command line.
import { UsageError } from "../cli/errors.ts";
import { quote } from "../cli/quote.ts";
import { didYouMean } from "../cli/suggest.ts";
import { checkCommand, checkOptionsObject, checkPath, checkVariableName, isRecord, wrongValue } from "./checks.ts";
import { checkProcessOptions, PROCESS_KEYS } from "./process-options.ts";
import type { Task } from "./task.ts";
import type { OptionSpec, OptionSpecs } from "./values.ts";

/** One use of an option. */
interface Use {
  readonly spec: OptionSpec;
  readonly words: readonly string[];
  readonly descriptor?: number | undefined;
  /** A variable that the command is not to get. */
  readonly removed?: string | undefined;
}

export interface Syntax {
  readonly name: readonly string[];
  readonly specs: OptionSpecs;
}

/** The option `env` of a command that has no such flag. */
export const ENV_SPEC: OptionSpec = { kind: "assignments", flag: "--env", repeat: true };

function textOf(key: string, { kind, implicit }: OptionSpec, value: unknown): string {
  if (typeof value === "string") return value;
  if (value === true && implicit !== undefined) return implicit;
  if (kind === "path") return checkPath(value, `the option ${key}`);
  if (kind === "text") throw wrongValue(key, "a string");
  if (kind === "assignments") throw wrongValue(key, "an object of strings, or items of the form NAME=VALUE");
  if (kind === "yesOrNo" && typeof value === "boolean") return value ? "yes" : "no";
  if (Number.isFinite(value)) return String(value);
  throw wrongValue(key, kind === "yesOrNo" ? "a boolean or a string" : "a string or a number");
}

/** Where there is no flag to turn a switch off, its variable must not turn it on. */
function switchUse(key: string, spec: OptionSpec, value: unknown): Use {
  if (typeof value !== "boolean") throw wrongValue(key, "true or false");
  const flag = value ? spec.flag : spec.opposite;
  return flag === undefined ? { spec, words: [], removed: spec.env } : { spec, words: [flag] };
}

function valueUse(key: string, spec: OptionSpec, value: unknown): Use {
  const text = textOf(key, spec, value);
  const digits = spec.kind === "descriptor" ? /(?:^|=)\+?(\d+)$/.exec(text)?.[1] : undefined;
  const words = spec.flag.startsWith("--") ? [`${spec.flag}=${text}`] : [spec.flag, text];
  return { spec, words, descriptor: digits === undefined ? undefined : Number(digits) };
}

function recordUses(key: string, spec: OptionSpec, record: object, { unsetEnv }: OptionSpecs): Use[] {
  return Object.entries(record).map(([name, value]): Use => {
    checkVariableName(name, key);
    if (typeof value === "string") return valueUse(key, spec, `${name}=${value}`);
    if (value !== undefined) throw wrongValue(`${key}.${name}`, "a string");
    if (key !== "env") return { spec, words: [] };
    return unsetEnv ? valueUse(key, unsetEnv, name) : { spec, words: [], removed: name };
  });
}

function usesOf(key: string, value: unknown, specs: OptionSpecs): Use[] {
  const spec = Object.hasOwn(specs, key) ? specs[key] : undefined;
  if (!spec)
    throw new UsageError(`Unknown option ${quote(key)}`, didYouMean(key, [...Object.keys(specs), ...PROCESS_KEYS]));
  if (spec.kind === "switch") return [switchUse(key, spec, value)];
  if (spec.kind === "assignments" && (isRecord(value) || value === process.env))
    return recordUses(key, spec, value as object, specs);
  const values: unknown[] = spec.repeat && Array.isArray(value) ? Array.from(value) : [value];
  return values.map((each) => valueUse(key, spec, each));
}

/** wrap has no flag for variables, so they go into the environment that it starts with. */
function variablesOf({ spec, words, removed }: Use): (readonly [string, string | undefined])[] {
  if (removed !== undefined) return [[removed, undefined]];
  if (spec !== ENV_SPEC) return [];
  const [, name, value] = /^--env=([^=]+)=(.*)$/s.exec(words[0] ?? "") ?? [];
  if (name === undefined) throw wrongValue("env", "an object of strings, or items of the form NAME=VALUE");
  return [[name, value]];
}

/** Checks all the arguments. Switches go first, so that adverb's `write` applies to its `lockFile` wherever it is. */
export function taskFor(syntax: Syntax, command: readonly string[], options: object): Task {
  const operands = checkCommand(command).length > 0 ? ["--", ...command] : [];
  checkOptionsObject(options);
  const given = Object.entries(options).filter(
    ([key, value]) => value !== undefined && !PROCESS_KEYS.some((own) => own === key),
  );
  const uses = given.flatMap(([key, value]) => usesOf(key, value, syntax.specs));
  checkProcessOptions(options);
  uses.sort((a, b) => Number(a.spec.kind !== "switch") - Number(b.spec.kind !== "switch"));
  return {
    name: syntax.name,
    words: [...uses.flatMap(({ spec, words }) => (spec === ENV_SPEC ? [] : words)), ...operands],
    descriptors: uses.flatMap(({ descriptor }) => descriptor ?? []),
    variables: Object.fromEntries(uses.flatMap(variablesOf)),
  };
}
