// Fills a directory for LOCPATH, running localedef for the missing locales alone.

import { VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { inContainer, onHost } from "../../plan/places.ts";
import { type ProgramResult, SYSTEM_PATH, startProgram } from "../../plan/programs.ts";
import type { Step } from "../../plan/steps.ts";
import { decode } from "../../sys/bytes.ts";
import { errnoNumber, SystemError } from "../../sys/errno.ts";
import { isInFlatpak } from "../../sys/flatpak.ts";
import { join } from "../../sys/paths.ts";
import { removeTree } from "../../sys/remove-tree.ts";
import { exists } from "../../sys/status.ts";
import type { Tree } from "../../tree/tree.ts";
import { enterMounts, mirrorSystem, TREE_OUTPUT } from "../enter-tree.ts";
import { extractLocale, listArchive } from "./archive.ts";
import { normalName, parseLocaleName } from "./names.ts";

const INSTALLED = "/usr/lib/locale";
const SOURCES = "/usr/share/i18n";
/** Where a localedef that runs in a tree finds the sources of another. */
const SOURCES_MOUNT = "/run/i18n";
const LOCALEDEF = ["/usr/bin/localedef", "/bin/localedef", "/usr/sbin/localedef", "/usr/local/bin/localedef"];
const ALIASES = "/usr/share/locale/locale.alias";
const CODESET_LISTS = ["/etc/locale.gen", `${SOURCES}/SUPPORTED`];
/** localedef's status when it had warnings and wrote the locale all the same. */
const STATUS_WARNINGS = 1;
const STATUS_KILLED = 128;

export interface Generation {
  readonly names: readonly string[];
  /** The system whose glibc the command will use. */
  readonly system: Tree;
  /** Where else to look for the definitions, character maps or localedef that `system` lacks. */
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

/** Waits, and gives a warning if the locale could not be made. */
type Outcome = () => string | undefined;

/** The steps that lead into `maker`, and the paths that the `sources` have there. */
function enter(maker: Tree, sources: readonly Tree[], directory: string): { before: Step[]; paths: string[] } {
  const hostPaths = sources.flatMap((tree) => {
    const path = tree.realPath(SOURCES);
    return path === undefined ? [] : tree.hostPath(path);
  });
  // localedef looks for its input in the working directory first, which is the game's.
  if (maker.root === "/") return { before: [{ op: "chdir", directories: ["/"] }], paths: hostPaths };
  const pathOf = (index: number): string => `${SOURCES_MOUNT}/${index}`;
  const mounts = hostPaths.map(
    (path, index): Step => ({
      op: "bind",
      source: onHost(path),
      target: inContainer(pathOf(index)),
      restrictions: ["ro"],
    }),
  );
  const before = enterMounts([...mirrorSystem(maker, ""), ...mounts], directory);
  return { before, paths: hostPaths.map((_, index) => pathOf(index)) };
}

/** The first of `sources` has the definition, and any may have the character map. */
function startLocaledef(name: string, maker: Tree, sources: readonly [Tree, ...Tree[]], directory: string): Outcome {
  const { language, modifier } = parseLocaleName(name);
  const aliases = maker.locateFile(ALIASES) ? ["-A", ALIASES] : [];
  const input = ["-f", codesetOf(name, sources[0]), "-i", language + modifier];
  const output = join(maker.root === "/" ? directory : TREE_OUTPUT, normalName(name));
  const { before, paths } = enter(maker, sources, directory);
  const environment = new Map([
    ["PATH", SYSTEM_PATH],
    ["I18NPATH", paths.join(":")],
  ]);
  log.info(`Generating the locale ${quote(name)}`);
  const wait = startProgram(["localedef", ...aliases, "--no-archive", "-c", ...input, output], { before, environment });
  return () => checkResult(name, join(directory, normalName(name)), wait());
}

/** An old localedef may not understand a new definition, nor a new one an old, so each tries its own side's first. */
function startLocale(name: string, { system, spare, directory }: Generation): Outcome {
  const { language, modifier } = parseLocaleName(name);
  const trees = spare ? [system, spare] : [system];
  const hasDefinition = (tree: Tree): boolean => !!tree.locateFile(`${SOURCES}/locales/${language}${modifier}`);
  const hasLocaledef = (tree: Tree): boolean => LOCALEDEF.some((path) => tree.locateFile(path));
  const failure =
    (cause: string): Outcome =>
    () =>
      `Cannot generate the locale ${quote(name)}: ${cause}`;
  const attempt = (makers: readonly Tree[]): Outcome => {
    const maker = makers.find(hasLocaledef);
    if (!maker) return failure("localedef is not installed");
    const defining = [maker, ...trees].find(hasDefinition);
    if (!defining) return failure(`it has no definition in ${SOURCES}/locales`);
    const wait = startLocaledef(name, maker, [defining, ...trees.filter((tree) => tree !== defining)], directory);
    return () => {
      const warning = wait();
      if (warning === undefined) return undefined;
      for (const tree of trees) tree.watch(`${SOURCES}/charmaps`);
      return attempt(makers.slice(makers.indexOf(maker) + 1))() && warning;
    };
  };
  // Another system's localedef needs a container, which Flatpak forbids.
  return attempt(isInFlatpak() ? trees.filter(({ root }) => root === "/") : trees);
}

export function generateLocales(generation: Generation): Generated {
  const { names, system, searched, inParallel, directory } = generation;
  const distinct = [...new Map(names.map((name) => [normalName(name), name])).values()];
  const wanted = distinct.filter((name) => !isInDirectory(name, generation));
  const archive = system.locateFile(`${INSTALLED}/locale-archive`);
  const archived = archive === undefined ? new Map<string, number>() : listArchive(archive);
  const missing = wanted.filter((name) => !archived.has(normalName(name)));

  const outcomes = inParallel
    ? missing.map((name) => startLocale(name, generation)).map((wait) => wait())
    : missing.map((name) => startLocale(name, generation)());
  const warnings = outcomes.filter((warning) => warning !== undefined);
  const needsPath = warnings.length < missing.length || (searched.length > 0 && missing.length < wanted.length);
  for (const name of needsPath ? wanted.map(normalName) : []) {
    const record = archived.get(name);
    if (archive !== undefined && record !== undefined) extractLocale(archive, record, join(directory, name));
  }
  return { needsPath, warnings };
}
