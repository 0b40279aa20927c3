import { STDOUT } from "../sys/descriptors.ts";
import { terminalColumns } from "../sys/terminal.ts";
import { type Command, type CommandEntry, STANDARD_OPTIONS } from "./command.ts";
import type { Option } from "./options.ts";
import { alternatives } from "./quote.ts";

const WIDEST = 100;
const NARROWEST = 60;
const OPTION_COLUMN = 32;
const COMMAND_COLUMN = 18;

function wrapText(text: string, indent: number): string {
  const width = Math.max(NARROWEST, Math.min(terminalColumns(STDOUT) ?? WIDEST, WIDEST)) - indent;
  const lines: string[] = [];
  for (const word of text.trim().split(/\s+/)) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + word.length < width) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(word);
  }
  return lines.join(`\n${" ".repeat(indent)}`);
}

function row(label: string, text: string, column: number): string {
  const start = `  ${label}  `;
  const padded = start.length > column ? `  ${label}\n${" ".repeat(column)}` : start.padEnd(column);
  return padded + wrapText(text, column);
}

/** Such as "-D, --directory=PATH" or "--[no-]wait". */
export function optionLabel(option: Option): string {
  const isNegatable = option.opposite === option.flag.replace("--", "--no-");
  const flags = [isNegatable ? option.flag.replace("--", "--[no-]") : option.flag, ...(option.aliases ?? [])];
  if (option.opposite && !isNegatable) flags.push(option.opposite);
  const label = flags.toSorted((a, b) => Number(a.startsWith("--")) - Number(b.startsWith("--"))).join(", ");
  if (!option.value) return label;
  if (option.implicit !== undefined) return `${label}[=${option.value}]`;
  return `${label}${label.includes("--") ? "=" : " "}${option.value}`;
}

/** The option's help, with its choices, shorthands and variable. */
export function optionText(option: Option): string {
  const sentences = [option.help];
  if (option.choices) sentences.push(`${option.value} is ${alternatives(option.choices)}`);
  for (const [flag, value] of Object.entries(option.shorthands ?? {}))
    sentences.push(`${flag} means ${value || "none"}`);
  if (option.env) sentences.push(`Environment variable: ${option.env}`);
  return sentences.join(". ");
}

export function visibleOptions(command: Command): Option[] {
  return Object.values<Option>({ ...command.options, ...STANDARD_OPTIONS }).filter((option) => !option.hidden);
}

export function commandHelp(program: string, command: Command): string {
  const paragraphs = command.description.split("\n\n").map((paragraph) => wrapText(paragraph, 0));
  const rows = visibleOptions(command).map((option, index) => {
    const section = option.section ?? (index === 0 ? "Options" : undefined);
    return (section ? `\n${section}:\n` : "") + row(optionLabel(option), optionText(option), OPTION_COLUMN);
  });
  return [`Usage: ${program} ${command.usage}`.trimEnd(), "", paragraphs.join("\n\n"), ...rows].join("\n");
}

export function commandList(entries: readonly CommandEntry[]): string {
  const visible = entries.filter((entry) => !entry.hidden);
  return visible.map((entry) => row(entry.name, entry.summary, COMMAND_COLUMN)).join("\n");
}
