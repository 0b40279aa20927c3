// A shortcut can have Vessel as its program, with "run" and the game in its launch options.
// Joined into the line that Steam runs, the two can be read and changed like any launch options.
import { splitWords } from "../cli/shebang.ts";
import { basename } from "../sys/paths.ts";
import { findVesselCalls, firstWord, withoutVessel } from "./launch-options.ts";

const PLACEHOLDER = /%command%/i;
/** The shell expands these, or reads them differently in double quotes. */
const NOT_PLAIN = /[$`\\"~*?[]/;

export interface ShortcutCommand {
  readonly program: string;
  readonly options: string;
}

/** What the options have before the program, such as variables and wrappers. */
function leadOf({ options }: ShortcutCommand): string {
  return options.slice(0, Math.max(options.search(PLACEHOLDER), 0));
}

export function joinCommand({ program, options }: ShortcutCommand): string {
  return PLACEHOLDER.test(options) ? options.replace(PLACEHOLDER, () => program) : `${program} ${options}`.trimEnd();
}

export function isVesselRun(command: ShortcutCommand): boolean {
  return findVesselCalls(joinCommand(command)).some(({ start }) => start === leadOf(command).length);
}

/** Vessel's path, if it is the program and gets a command. There is also a game of that name. */
export function vesselProgram(command: ShortcutCommand): string | undefined {
  const [program = "", argument = ""] = splitWords(joinCommand(command).slice(leadOf(command).length));
  return basename(program) === "vessel" && /^[a-z]/.test(argument) ? program : undefined;
}

/** Steam keeps the program in double quotes. */
function spellProgram(word: string): string {
  const plain = splitWords(word).join("");
  return NOT_PLAIN.test(plain) || word.includes("$") ? word : `"${plain}"`;
}

/** The reverse of `joinCommand`, for a changed line. Gives `undefined` if no program stands where `old` has it. */
export function splitCommand(line: string, old: ShortcutCommand): ShortcutCommand | undefined {
  const lead = [leadOf(old), withoutVessel(leadOf(old))].find((each) => line.startsWith(each));
  const command = line.slice(lead?.length);
  const word = firstWord(command);
  if (lead === undefined || !word || /^[;&|()<>#]/.test(word) || PLACEHOLDER.test(line)) return undefined;
  const rest = command.slice(word.length);
  return { program: spellProgram(word), options: lead ? `${lead}%command%${rest}` : rest.trimStart() };
}
