// Every visible command with its code loaded, for the texts that are generated from the option tables.
import type { Command, CommandEntry } from "../../cli/command.ts";
import { visibleOptions } from "../../cli/help.ts";
import { type Option, spellings } from "../../cli/options.ts";

export interface Page extends Pick<CommandEntry, "name" | "summary"> {
  readonly usage: string;
  readonly paragraphs: readonly string[];
  readonly options: readonly Option[];
  readonly upstreamNames: readonly string[];
}

/** One spelling of an option, as a shell completes it. */
export interface CompletionFlag {
  readonly flag: string;
  readonly help: string;
  readonly value: "none" | "optional" | "required";
  readonly choices: readonly string[];
}

function pageOf({ name, summary, upstream }: CommandEntry, command: Command): Page {
  const paragraphs = command.description.split("\n\n").map((paragraph) => paragraph.trim().replace(/\s+/g, " "));
  return {
    name,
    summary,
    usage: command.usage,
    paragraphs,
    options: visibleOptions(command),
    upstreamNames: upstream?.names ?? [],
  };
}

export function loadPages(commands: readonly CommandEntry[]): Promise<Page[]> {
  const visible = commands.filter(({ hidden }) => !hidden);
  return Promise.all(visible.map(async (entry) => pageOf(entry, (await entry.load()).command)));
}

export function flagsOf({ options }: Page): CompletionFlag[] {
  return options.flatMap((option) =>
    spellings(option).map((flag): CompletionFlag => {
      const takesValue = option.value !== undefined && option.shorthands?.[flag] === undefined;
      const isOptional = option.implicit !== undefined;
      const value =
        !takesValue || (isOptional && !flag.startsWith("--")) ? "none" : isOptional ? "optional" : "required";
      return { flag, help: option.help.replace(/[.;:] .*/s, ""), value, choices: option.choices ?? [] };
    }),
  );
}

/** The words that may follow `group`, or with "" that may come first, each with its summary. */
export function nextWords(pages: readonly Page[], group: string): [word: string, summary: string][] {
  const words = new Map<string, string>();
  for (const { name, summary } of pages) {
    const [first = "", second] = name.split(" ");
    if (group === "" && !words.has(first)) words.set(first, second === undefined ? summary : `Commands about ${first}`);
    if (group === first && second !== undefined) words.set(second, summary);
  }
  return [...words];
}

export function groupsOf(pages: readonly Page[]): string[] {
  return [...new Set(pages.filter(({ name }) => name.includes(" ")).map(({ name }) => name.replace(/ .*/, "")))];
}
