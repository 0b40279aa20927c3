// Reads a .nspawn file into the settings that it chooses.
import { attempt, VesselError } from "../../../cli/errors.ts";
import { Listing } from "../../../cli/listing.ts";
import { log } from "../../../cli/log.ts";
import { InvalidValue, type Option } from "../../../cli/options.ts";
import { parseValue } from "../../../cli/parse.ts";
import { quote } from "../../../cli/quote.ts";
import { closestName } from "../../../cli/suggest.ts";
import { MEBIBYTE, readFile } from "../../../sys/files.ts";
import { type IniComplaint, type IniEntry, parseIni } from "../../../sys/ini.ts";
import { decodeTypedText } from "../../../sys/text.ts";
import { SPAWN_OPTIONS, type SpawnFlags } from "../options/table.ts";
import { chosenSettings } from "../options/to-settings.ts";
import type { MachineSettings, Start } from "../settings.ts";
import { parseBoolean } from "../values/simple.ts";
import { FILE_KEYS, type FileKey } from "./keys.ts";

const LARGEST_FILE = 4 * MEBIBYTE;
const MOST_COMPLAINTS = 50;
const PARAMETERS = "parameters";
const CODE = "SETTINGS_FILE_INVALID";

/** Splits at spaces. Quotes group text, also within a word; a backslash is an ordinary character. */
export function splitQuoted(text: string): string[] {
  const words: string[] = [];
  let isInWord = false;
  for (const [token] of text.matchAll(/\s+|"[^"]*"|'[^']*'|[^\s"']+|["']/g)) {
    if (token === '"' || token === "'") throw new InvalidValue("a quote is not closed");
    const isSpace = /^\s/.test(token);
    if (!isSpace) words.push((isInWord ? words.pop() : "") + (/^["']/.test(token) ? token.slice(1, -1) : token));
    isInWord = !isSpace;
  }
  return words;
}

function convert(key: FileKey, name: string, text: string): unknown {
  if (!key.option) return text;
  const option: Option = SPAWN_OPTIONS[key.option];
  if (!option.value) return parseBoolean(text);
  // The caller's variables are not the file's to read.
  if (key.option === "setenv" && !text.includes("=")) throw new InvalidValue("it must have the form NAME=VALUE");
  return parseValue(option, key.translate?.(text) ?? text, name);
}

function describeRefusal(error: unknown, name: string, text: string): string {
  if (error instanceof VesselError) return error.message.replace(/^Cannot/, "cannot");
  if (!(error instanceof InvalidValue || error instanceof Listing)) throw error;
  return `cannot use ${quote(text)} for ${name}${error instanceof Listing ? "" : `: ${error.message}`}`;
}

/** The values that a file gives to each option, in order. */
class FileValues {
  readonly complaints: IniComplaint[] = [];
  readonly #values = new Map<string, unknown[]>();
  readonly #isTrusted: boolean;

  constructor(isTrusted: boolean) {
    this.#isTrusted = isTrusted;
  }

  take(entry: IniEntry): void {
    const { line, section, key: name, value } = entry;
    const key = FILE_KEYS.get(`${section}.${name}`);
    if (!key) this.#refuseUnknown(entry);
    else if (value === "") this.#values.delete(key.option ?? PARAMETERS);
    else if (!this.#isTrusted && key.isPrivileged?.(value)) {
      const remedy = "move the file to /etc/systemd/nspawn, or pass --settings=trusted";
      this.complaints.push({ line, text: `${name} needs a trusted file; ${remedy}` });
    } else if (!key.isList) this.#add(key, entry, value);
    else this.#trying(key, entry, value, () => this.#addAll(key, entry, splitQuoted(value)));
  }

  settings(startMode: Start["mode"]): MachineSettings {
    const table = Object.entries<Option>(SPAWN_OPTIONS);
    const given = table.map(([key, { repeat }]) => [key, repeat ? this.#all(key) : this.#all(key).at(-1)]);
    // Each value came from its option's own parser, which the type checker cannot follow.
    const options = Object.fromEntries(given) as SpawnFlags;
    const settings = chosenSettings(options, this.#all(PARAMETERS).map(String), new Map());
    const saysMode = options.boot !== undefined || options.asPid2 !== undefined;
    return settings.start && !saysMode ? { ...settings, start: { ...settings.start, mode: startMode } } : settings;
  }

  #all(key: string): unknown[] {
    return this.#values.get(key) ?? [];
  }

  #refuseUnknown({ line, section, key }: IniEntry): void {
    if (section.startsWith("X-") || key.startsWith("X-") || this.complaints.length > MOST_COMPLAINTS) return;
    const known = [...FILE_KEYS.keys()];
    const meant = known.find((name) => name.endsWith(`.${key}`)) ?? closestName(`${section}.${key}`, known);
    const hint = meant ? `; did you mean ${meant.replace(/(.*)\.(.*)/, "$2 in [$1]")}?` : "";
    this.complaints.push({ line, text: `there is no key ${quote(key)} in [${section}]${hint}` });
  }

  #addAll(key: FileKey, entry: IniEntry, words: readonly string[]): void {
    for (const word of words) this.#add(key, entry, word);
  }

  #add(key: FileKey, entry: IniEntry, text: string): void {
    this.#trying(key, entry, text, () => {
      const name = key.option ?? PARAMETERS;
      const value = convert(key, entry.key, text);
      const rival = name === "boot" ? "asPid2" : name === "asPid2" ? "boot" : "";
      if (value === true && this.#all(rival).at(-1))
        throw new InvalidValue("Boot and ProcessTwo cannot be used together");
      if (!this.#values.get(name)?.push(value)) this.#values.set(name, [value]);
    });
  }

  #trying(key: FileKey, entry: IniEntry, text: string, work: () => void): void {
    try {
      work();
    } catch (error) {
      this.complaints.push({ line: entry.line, text: describeRefusal(error, entry.key, text), isFatal: key.isStrict });
    }
  }
}

/** `startMode` goes with Parameters in a file that says neither Boot nor ProcessTwo. */
export function parseSettingsFile(
  text: string,
  isTrusted: boolean,
  startMode: Start["mode"],
): { settings: MachineSettings; complaints: IniComplaint[] } {
  const { entries, complaints } = parseIni(text);
  const values = new FileValues(isTrusted);
  for (const entry of entries) values.take(entry);
  const all = [...complaints, ...values.complaints].sort((a, b) => a.line - b.line);
  return { settings: values.settings(startMode), complaints: all };
}

export function readSettingsFile(path: string, isTrusted: boolean, startMode: Start["mode"]): MachineSettings {
  const remedy = "Correct the file, which can be up to 4 MiB, or pass --settings=no";
  const action = `Cannot read ${quote(path)}`;
  const text = attempt(action, { code: CODE, remedy }, () => decodeTypedText(readFile(path, LARGEST_FILE)));
  const { settings, complaints } = parseSettingsFile(text, isTrusted, startMode);
  const fatal = complaints.find(({ isFatal }) => isFatal);
  if (fatal) throw new VesselError(`${action}: line ${fatal.line}: ${fatal.text}`, { code: CODE });
  for (const { line, text } of complaints.slice(0, MOST_COMPLAINTS)) log.warning(`${path}:${line}: Ignored: ${text}`);
  if (complaints.length > MOST_COMPLAINTS) log.warning(`${path}: More lines were ignored`);
  return settings;
}
