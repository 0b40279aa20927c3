import { type CompletionFlag, flagsOf, groupsOf, nextWords, type Page } from "./pages.ts";

function fishWord(text: string): string {
  return `'${text.replace(/[\\']/g, "\\$&")}'`;
}

function flagLine(page: Page, { flag, help, value, choices }: CompletionFlag): string {
  const name = flag.startsWith("--") ? `-l ${flag.slice(2)}` : `-s ${flag.slice(1)}`;
  const required = value === "required" ? " -r" : "";
  const values = value !== "none" && choices.length > 0 ? ` -f -a ${fishWord(choices.join(" "))}` : "";
  return `complete -c vessel -n '__vessel_runs ${page.name}' ${name}${required}${values} -d ${fishWord(help)}`;
}

export function fishCompletion(pages: readonly Page[]): string {
  const names = ["", ...groupsOf(pages)].flatMap((group) =>
    nextWords(pages, group).map(
      ([word, summary]) =>
        `complete -c vessel -n '${`__vessel_after ${group}`.trim()}' -f -a ${word} -d ${fishWord(summary)}`,
    ),
  );
  return `# Generated from Vessel's option tables.
function __vessel_after
    set -l typed (commandline -opc)
    test "$typed[2..]" = "$argv"
end

function __vessel_runs
    set -l typed (commandline -opc)
    string match -q -- "$argv *" "$typed[2..] "
end

${[...names, ...pages.flatMap((page) => flagsOf(page).map((flag) => flagLine(page, flag)))].join("\n")}
`;
}
