import { shellWord } from "../../cli/quote.ts";
import { type CompletionFlag, flagsOf, groupsOf, nextWords, type Page } from "./pages.ts";

const VALUE_SUFFIX = { none: "", optional: "=-", required: "=" } as const;

function specification({ flag, help, value, choices }: CompletionFlag): string {
  const suffix = value === "required" && !flag.startsWith("--") ? "+" : VALUE_SUFFIX[value];
  const argument = value === "none" ? "" : `:value:${choices.length > 0 ? `(${choices.join(" ")})` : "_files"}`;
  return shellWord(`*${flag}${suffix}[${help.replace(/[\\[\]]/g, "\\$&")}]${argument}`);
}

function commandCase(page: Page): string {
  const depth = page.name.split(" ").length;
  const specifications = [...flagsOf(page).map(specification), "'*:argument:_files'"].join(" \\\n      ");
  return `  ${shellWord(`${page.name} `)}*)\n    shift ${depth} words; (( CURRENT -= ${depth} ))\n    _arguments -S \\\n      ${specifications} ;;`;
}

function wordCase(pages: readonly Page[], group: string): string {
  const names = nextWords(pages, group).map(([word, summary]) => shellWord(`${word}:${summary}`));
  return `  ${shellWord(group)})\n    names=(\n      ${names.join("\n      ")}\n    ) ;;`;
}

export function zshCompletion(pages: readonly Page[]): string {
  return `#compdef vessel
# Generated from Vessel's option tables.
local before="\${words[2,CURRENT-1]}"
local -a names

case $before in
${["", ...groupsOf(pages)].map((group) => wordCase(pages, group)).join("\n")}
esac
(( $#names )) && _describe command names && return

case "$before " in
${pages
  .toSorted((a, b) => b.name.length - a.name.length)
  .map(commandCase)
  .join("\n")}
esac
`;
}
