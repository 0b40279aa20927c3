// Fills a directory for LOCPATH, running localedef for the missing locales alone.

import { VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { type ProgramResult, SYSTEM_PATH, startProgram } from "../../plan/programs.ts";
import { decode } from "../../sys/bytes.ts";
import { errnoNumber, SystemError } from "../../sys/errno.ts";
import { join } from "../../sys/path-names.ts";
import { removeTree } from "../../sys/remove-tree.ts";
import { exists } from "../../sys/status.ts";
import type { Tree } from "../../tree/tree.ts";
import { enterTree, TREE_OUTPUT } from "../enter-tree.ts";
import { extractLocale, listArchive } from "./archive.ts";
import { normalName, parseLocaleName } from "./names.ts";

const INSTALLED = "/usr/lib/locale";
const SOURCES = "/usr/share/i18n";
const ALIASES = "/usr/share/locale/locale.alias";
const CODESET_LISTS = ["/etc/locale.gen", `${SOURCES}/SUPPORTED`];
/** localedef's status when it had warnings and wrote the locale all the same. */
const STATUS_WARNINGS = 1;
const STATUS_KILLED = 128;

export interface Generation {
  readonly names: readonly string[];
  /** The system whose glibc the command will use. */
  readonly system: Tree;
  /** Where else to look for definitions that `system` lacks. */
  readonly spare: Tree | undefined;
  /** Directories of the command's own LOCPATH. */
  readonly searched: readonly string[];
  readonly inParallel: boolean;
  readonly directory: string;
}

export interface Generated {
  readonly needsPath: boolean;
  readonly warnings: readonly string[];
}

function isInDirectory(name: string, { system, searched }: Generation): boolean {
  const candidates = [...searched, INSTALLED].flatMap((parent) => [join(parent, name), join(parent, normalName(name))]);
  return candidates.some((path) => system.locateFile(join(path, "LC_CTYPE")) !== undefined);
}

/** For a name without one, the distribution's lists say which codeset is meant. */
function codesetOf(name: string, tree: Tree): string {
  const { codeset } = parseLocaleName(name);
  if (codeset !== undefined)
    return /^utf-?8$/i.test(codeset) ? "UTF-8" : codeset.toUpperCase().replace(/^ISO-?8859-?/, "ISO-8859-");
  const lines = CODESET_LISTS.flatMap((path) => decode(tree.read(path) ?? new Uint8Array()).split("\n"));
  return lines.map((line) => line.trim().split(/\s+/)).find(([listed]) => listed === name)?.[1] ?? "UTF-8";
}

function checkResult(name: string, output: string, { status, errors }: ProgramResult): string | undefined {
  // Neither of these two may be remembered as the locale's fault.
  if (/No space left|quota exceeded/.test(errors)) throw new SystemError("write", errnoNumber("ENOSPC"), output);
  if (status > STATUS_KILLED)
    throw new VesselError("Cannot generate locales: localedef was killed", { code: "LOCALE_FAILED" });
  if (status <= STATUS_WARNINGS && exists(join(output, "LC_CTYPE"))) return undefined;
  removeTree(output);
  return `Cannot generate the locale ${quote(name)}: ${errors.trim().split("\n")[0] || `status ${status}`}`;
}

/** Returns a function that waits, and gives a warning if the locale could not be made. */
function startLocaledef(name: string, { system, spare, directory }: Generation): () => string | undefined {
  const { language, modifier } = parseLocaleName(name);
  const isHost = system.root === "/";
  const sources = [system, ...(isHost && spare ? [spare] : [])].find((tree) =>
    tree.locateFile(`${SOURCES}/locales/${language}${modifier}`),
  );
  if (!sources) return () => `Cannot generate the locale ${quote(name)}: it has no definition in ${SOURCES}/locales`;

  const aliases = system.locateFile(ALIASES) ? ["-A", ALIASES] : [];
  const output = join(isHost ? directory : TREE_OUTPUT, normalName(name));
  const argv = [
    "localedef",
    ...aliases,
    "--no-archive",
    "-c",
    "-f",
    codesetOf(name, sources),
    "-i",
    language + modifier,
    output,
  ];
  const environment = new Map([["PATH", SYSTEM_PATH]]);
  if (sources !== system) environment.set("I18NPATH", sources.hostPath(sources.realPath(SOURCES) ?? SOURCES));
  log.info(`Generating the locale ${quote(name)}`);
  // localedef looks for its input in the working directory first, which is the game's.
  const before = isHost ? [{ op: "chdir", directories: ["/"] } as const] : enterTree(system, directory);
  const wait = startProgram(argv, { before, environment });
  return () => checkResult(name, join(directory, normalName(name)), wait());
}

export function generateLocales(generation: Generation): Generated {
  const { names, system, searched, inParallel, directory } = generation;
  const distinct = [...new Map(names.map((name) => [normalName(name), name])).values()];
  const wanted = distinct.filter((name) => !isInDirectory(name, generation));
  const archive = system.locateFile(`${INSTALLED}/locale-archive`);
  const archived = archive === undefined ? new Map<string, number>() : listArchive(archive);
  const missing = wanted.filter((name) => !archived.has(normalName(name)));

  system.locateFile("/usr/bin/localedef");
  const outcomes = inParallel
    ? missing.map((name) => startLocaledef(name, generation)).map((wait) => wait())
    : missing.map((name) => startLocaledef(name, generation)());
  const warnings = outcomes.filter((warning) => warning !== undefined);
  const needsPath = warnings.length < missing.length || (searched.length > 0 && missing.length < wanted.length);
  for (const name of needsPath ? wanted.map(normalName) : []) {
    const record = archived.get(name);
    if (archive !== undefined && record !== undefined) extractLocale(archive, record, join(directory, name));
  }
  return { needsPath, warnings };
}
