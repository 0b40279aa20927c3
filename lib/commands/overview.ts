// What Vessel says when no command was chosen.
import { UsageError } from "../cli/errors.ts";
import { commandList } from "../cli/help.ts";
import { quote } from "../cli/quote.ts";
import { didYouMean } from "../cli/suggest.ts";
import { VERSION } from "../cli/version.ts";
import { COMMANDS } from "./index.ts";

const PURPOSE = "Vessel runs games and whole operating systems in containers.";

const WELCOME = `${PURPOSE}

To give each Steam game its own home directory, close Steam and run:

  vessel install
  vessel steam enable --all

"vessel --help" lists every command.`;

const HELP_FLAGS = ["--help", "-h"];

function listing(group?: string): string {
  const entries = COMMANDS.filter(({ name }) => !group || name.startsWith(`${group} `));
  const usage = `Usage: vessel ${group ? `${group} ` : ""}COMMAND [OPTION]...`;
  return `${usage}\n\n${PURPOSE}\n\nCommands:\n${commandList(entries)}\n\nRun "vessel COMMAND --help" for the options of a command.`;
}

export function overview([first, second]: readonly string[]): string {
  if (first === undefined) return WELCOME;
  if (first === "--version") return `vessel ${VERSION}`;
  if (HELP_FLAGS.includes(first)) return listing();

  const isGroup = COMMANDS.some(({ name }) => name.startsWith(`${first} `));
  if (isGroup && (second === undefined || HELP_FLAGS.includes(second))) return listing(first);
  const typed = isGroup ? `${first} ${second}` : first;
  const names = COMMANDS.filter(({ hidden }) => !hidden).map(({ name }) => name);
  const known = isGroup ? names : [...names.map((name) => name.replace(/ .*/, "")), "--help", "--version"];
  throw new UsageError(
    `Unknown ${first.startsWith("-") ? "option" : "command"} ${quote(typed)}`,
    didYouMean(typed, known),
  );
}
