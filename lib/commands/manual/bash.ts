import { shellWord } from "../../cli/quote.ts";
import { flagsOf, groupsOf, nextWords, type Page } from "./pages.ts";

function commandCase(page: Page): string {
  const flags = flagsOf(page);
  const words = flags.map(({ flag, value }) => (value === "required" && flag.startsWith("--") ? `${flag}=` : flag));
  const choices = flags.flatMap(({ flag, value, choices }) =>
    value === "none" ? [] : choices.map((choice) => `${flag}=${choice}`),
  );
  const pattern = `${shellWord(`${page.name} `)}*`;
  return `    ${pattern})\n      flags=${shellWord(words.join(" "))}\n      choices=${shellWord(choices.join(" "))} ;;`;
}

export function bashCompletion(pages: readonly Page[]): string {
  const wordCases = ["", ...groupsOf(pages)].map((group) => {
    const words = nextWords(pages, group).map(([word]) => word);
    return `    ${shellWord(group)}) names=${shellWord(words.join(" "))} ;;`;
  });
  const longestFirst = pages.toSorted((a, b) => b.name.length - a.name.length);
  return `# Generated from Vessel's option tables.
_vessel() {
  # COMP_WORDS is split at "=" too, so the line is read anew.
  local line=\${COMP_LINE:0:COMP_POINT} typed current names= flags= choices=
  current=\${line##* }
  read -ra typed <<<"\${line%"$current"}"
  local before="\${typed[*]:1}"
  COMPREPLY=()
  [[ " $before " == *" -- "* ]] && return

  case $before in
${wordCases.join("\n")}
  esac
  case "$before " in
${longestFirst.map(commandCase).join("\n")}
  esac

  case $current in
    -*=*)
      mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$current")
      COMPREPLY=("\${COMPREPLY[@]#*=}") ;;
    -*) mapfile -t COMPREPLY < <(compgen -W "\${flags:---help --version}" -- "$current") ;;
    *) mapfile -t COMPREPLY < <(compgen -W "$names" -- "$current") ;;
  esac
  if [[ \${COMPREPLY[0]-} == *= ]]; then compopt -o nospace 2>/dev/null; fi
}
complete -o default -F _vessel vessel
`;
}
