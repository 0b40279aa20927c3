// Derives the library's options from the commands' tables. The library cannot import those: their parsers load the
// foreign function interface, and JSR wants the types of an API written out.
import type { Option, OptionTable } from "../lib/cli/options.ts";
import { parseValue } from "../lib/cli/parse.ts";
import { ADVERB_OPTIONS } from "../lib/commands/game/adverb-options.ts";
import { WRAP_OPTIONS } from "../lib/commands/game/wrap-options.ts";
import { COMMAND_OPTIONS, TARGET_OPTIONS } from "../lib/commands/launcher/launch-options.ts";
import { EXPORT_OPTIONS } from "../lib/commands/machine/export.ts";
import { IMPORT_OPTIONS } from "../lib/commands/machine/import.ts";
import { PROCESS_KEYS } from "../lib/library/process-options.ts";
import type { Kind, OptionSpec } from "../lib/library/values.ts";
import { SPAWN_OPTIONS } from "../lib/machine/settings/options/table.ts";
import { RUN_OPTIONS } from "../lib/steam/run-options.ts";

/** The library always asks for JSON. */
const { json: _, ...IMPORT_CHOICES } = IMPORT_OPTIONS;
const TABLES: Readonly<Record<string, OptionTable>> = {
  Wrap: WRAP_OPTIONS,
  Run: RUN_OPTIONS,
  Adverb: ADVERB_OPTIONS,
  Spawn: SPAWN_OPTIONS,
  Target: TARGET_OPTIONS,
  Launch: COMMAND_OPTIONS,
  Import: IMPORT_CHOICES,
  Export: EXPORT_OPTIONS,
};

/** These go by the name that an option's value has in its help. */
const PATH_NAME = /^(DIR|FILE|PATH|MODULE|SIGNATURE)\b/;
const NUMERIC_NAME = /^(FD|SECONDS|COUNT|NUMBER|N\|max)$/;
const TEXT_OR_NUMBER_NAME = /^(N|ID|APPID|USER|SIGNAL|BYTES|CPUS|COLOR|ZONE|SLICE)$/;
/** The other options for which a number makes sense. */
const TEXT_OR_NUMBER_KEYS = [
  ...["name", "machine", "hostname", "port", "bindUser", "bindUserGroup"],
  ...["capability", "dropCapability", "ambientCapability"],
];
/** Those that the table does not tell. */
const SPECIAL_TYPES: Readonly<Record<string, string>> = {
  assignFd: "`${string}=${string}`",
  bindUserShell: "YesOrNo | `${string}/${string}`",
  privateUsers: 'YesOrNo | "pick" | "managed" | "identity" | Numeric | `${number}:${number}`',
};
/** A parser may take these besides its choices. */
const FURTHER_WORDS = ["", "no", "auto", "max"];

function accepts(option: Option, text: string): boolean {
  try {
    parseValue(option, text, option.flag);
    return true;
  } catch {
    return false;
  }
}

function kindOf(key: string, option: Option): Kind {
  const { value, choices } = option;
  if (value === undefined) return "switch";
  if (value === "FD" || value === "TARGET=SOURCE") return "descriptor";
  if (/^NAME\[?=VALUE/.test(value)) return "assignments";
  if (value.startsWith("BOOL") || key === "privateUsers" || (choices && accepts(option, "true"))) return "yesOrNo";
  if (PATH_NAME.test(value)) return "path";
  const takesNumber = NUMERIC_NAME.test(value) || TEXT_OR_NUMBER_NAME.test(value) || TEXT_OR_NUMBER_KEYS.includes(key);
  return takesNumber ? "textOrNumber" : "text";
}

/** Gives `undefined` for an option that takes free text. */
function exactType(key: string, option: Option, kind: Kind): string | undefined {
  const base = kind === "yesOrNo" ? ["YesOrNo"] : NUMERIC_NAME.test(option.value ?? "") ? ["Numeric"] : [];
  if (key in SPECIAL_TYPES || (!option.choices && base.length === 0)) return SPECIAL_TYPES[key];
  const words = new Set([...(option.choices ?? []), ...FURTHER_WORDS.filter((word) => accepts(option, word))]);
  const literals = [...words].filter((word) => kind !== "yesOrNo" || !["yes", "no"].includes(word));
  return [...literals.map((word) => JSON.stringify(word)), ...base].join(" | ");
}

function typeOf(key: string, option: Option): string {
  const kind = kindOf(key, option);
  if (kind === "switch") return "boolean";
  if (kind === "assignments") return "Assignments";
  const exact = exactType(key, option, kind);
  const free = kind === "path" ? "Path" : kind === "text" ? "string" : "string | number";
  const one = exact === undefined ? free : `${exact} | Unchecked<Text>`;
  if (option.repeat) return `Repeated<${one}>`;
  return option.implicit === undefined || kind === "yesOrNo" ? one : `${one} | true`;
}

function flagsFor(name: string, table: OptionTable): string {
  const shown = Object.entries(table).filter(([key, { hidden }]) => !hidden && key !== "dryRun");
  const fields = shown.flatMap(([key, option]) => [
    `  /** \`${option.flag}\`: ${option.help.replaceAll("*/", "*\\/")}. */`,
    `  readonly ${key}?: ${typeOf(key, option)} | undefined;`,
  ]);
  const parameter = fields.some((line) => line.includes("<Text>")) ? "<Text extends string = never>" : "";
  return [`export type ${name}Flags${parameter} = {`, ...fields, "};"].join("\n");
}

function specsFor(name: string, table: OptionTable): string {
  const rows = Object.entries(table).map(([key, option]) => {
    if (PROCESS_KEYS.some((taken) => taken === key)) throw new Error(`The library has an option ${key} of its own`);
    const { flag, opposite, implicit, repeat, env } = option;
    const spec = { kind: kindOf(key, option), flag, opposite, implicit, repeat, env } satisfies Record<
      keyof OptionSpec,
      unknown
    >;
    const fields = Object.entries(spec).filter(([, value]) => value !== undefined);
    return `  ${key}: { ${fields.map(([field, value]) => `${field}: ${JSON.stringify(value)}`).join(", ")} },`;
  });
  return [`export const ${name.toUpperCase()}_SPECS: OptionSpecs = {`, ...rows, "};"].join("\n");
}

export function libraryOptions(): string {
  const parts = Object.entries(TABLES).flatMap(([name, table]) => [flagsFor(name, table), specsFor(name, table)]);
  return `// Generated from the option tables by "npm run manual".
import type { Assignments, Numeric, OptionSpecs, Path, Repeated, Unchecked, YesOrNo } from "./values.ts";

${parts.join("\n\n")}
`;
}
