// Which of two copies of a library is the newer.

import { quote } from "../../cli/quote.ts";
import { basename } from "../../sys/paths.ts";
import type { Tree } from "../../tree/tree.ts";
import { readSymbolHashes, readSymbols, readVersions } from "../elf/exports.ts";
import { ElfError, type ElfImage, inspectElf } from "../elf/image.ts";
import type { Warn } from "../text-files.ts";
import { type ComparisonMethod, type ComparisonRule, DEFAULT_RULE, visibilityClassifier } from "./comparison-rules.ts";
import { compareVersions } from "./version-order.ts";

export type LibrarySource = "provider" | "runtime";

export interface LibraryCopy {
  readonly tree: Tree;
  readonly realPath: string;
}

export interface LibraryPair {
  /** The name by which both copies were found. */
  readonly name: string;
  readonly provider: LibraryCopy;
  readonly runtime: LibraryCopy;
  readonly rule: ComparisonRule;
  readonly warn: Warn;
}

/** Where a copy lacks more symbols than this, we take it that some are public. */
const MOST_PRIVATE_CHANGES = 16;
const NUMBERED = /\.so\.(\d.*)$/s;

/** Only like compares with like: a stem such as that of libstdc++-12.so.6.0.30 is the distribution's choice. */
function comparableParts(ours: string, theirs: string): [string, string] | undefined {
  const [ourNumber, theirNumber] = [ours, theirs].map((file) => NUMBERED.exec(file)?.[1]);
  if (ourNumber && theirNumber && ourNumber !== theirNumber) return [ourNumber, theirNumber];
  const shape = (file: string): string => file.replace(/\d[\d.]*/g, "0");
  return shape(ours) === shape(theirs) ? [ours, theirs] : undefined;
}

function byName({ name, provider, runtime }: LibraryPair): LibrarySource | undefined {
  const ours = basename(runtime.realPath);
  const theirs = basename(provider.realPath);
  const parts = ours === theirs || ours === name || theirs === name ? undefined : comparableParts(ours, theirs);
  return parts && (compareVersions(...parts) > 0 ? "runtime" : "provider");
}

type ExportReader = (image: ElfImage) => Set<string>;

function inspectCopy<T>({ tree, realPath }: LibraryCopy, inspect: (image: ElfImage) => T): T | undefined {
  const hostPath = tree.locateFile(realPath);
  const found = hostPath === undefined ? undefined : inspectElf(hostPath, inspect);
  return found instanceof ElfError ? undefined : found;
}

interface Outline {
  readonly versions: Set<string>;
  readonly hashes: Int32Array | undefined;
}

const outlines = new WeakMap<LibraryCopy, Outline>();

/** What most choices need, from one look at the file. */
export function outlineOf(copy: LibraryCopy): Outline {
  const read = (image: ElfImage): Outline => ({ versions: readVersions(image), hashes: readSymbolHashes(image) });
  const outline = outlines.get(copy) ?? inspectCopy(copy, read) ?? { versions: new Set(), hashes: undefined };
  outlines.set(copy, outline);
  return outline;
}

/** A copy that cannot be read has none. */
export function namesIn(copy: LibraryCopy, read: ExportReader): Set<string> {
  return inspectCopy(copy, read) ?? new Set();
}

/** The side whose public names are a strict superset of the other's. */
function byExports(
  pair: LibraryPair,
  namesOf: (copy: LibraryCopy) => Set<string>,
  patterns: readonly string[] | undefined,
): LibrarySource | undefined {
  const isPublic = (name: string): boolean => {
    if (!patterns) return true;
    const verdict = visibilityClassifier(patterns)(name);
    if (verdict.isGuess) {
      const guess = `${quote(name)} is ${verdict.isPublic ? "public" : "private"}`;
      pair.warn(`Guessing that ${guess} in order to choose a copy of ${quote(pair.name)}`);
    }
    return verdict.isPublic;
  };
  const hasMore = (names: Set<string>, others: Set<string>): boolean =>
    [...names].some((name) => !others.has(name) && isPublic(name));

  const provided = namesOf(pair.provider);
  const own = namesOf(pair.runtime);
  const runtimeHasMore = hasMore(own, provided);
  if (runtimeHasMore === hasMore(provided, own)) return undefined;
  return runtimeHasMore ? "runtime" : "provider";
}

const JUDGES: Readonly<Record<ComparisonMethod, (pair: LibraryPair) => LibrarySource | undefined>> = {
  name: byName,
  versions: (pair) => byExports(pair, (copy) => outlineOf(copy).versions, pair.rule.publicVersions),
  symbols: (pair) => byExports(pair, (copy) => namesIn(copy, readSymbols), pair.rule.publicSymbols),
  container: () => "runtime",
  provider: () => "provider",
};

/** Whether `hashes` may stand for a superset of the public names of `others`. */
function mayBeSuperset(hashes: Int32Array, others: Int32Array): boolean {
  if (others.length > hashes.length + MOST_PRIVATE_CHANGES) return false;
  if (Buffer.from(hashes.buffer).equals(Buffer.from(others.buffer))) return false;
  const own = new Set<number>();
  for (let index = 0; index < hashes.length; index++) own.add((hashes[index] ?? 0) >> 1);
  let lacking = 0;
  for (let index = 0; index < others.length; index++) if (!own.has((others[index] ?? 0) >> 1)) lacking++;
  return lacking <= MOST_PRIVATE_CHANGES && hashes.length > others.length - lacking;
}

/** Reading symbols is slow, and of no use unless they may speak for the side that would lose by name. */
function symbolsMayMatter(pair: LibraryPair): boolean {
  const { provider, runtime } = pair;
  const copies = byName(pair) === "runtime" ? [runtime, provider] : [provider, runtime];
  const [winner, loser] = copies.map((copy) => outlineOf(copy).hashes);
  return !winner || !loser || mayBeSuperset(loser, winner);
}

/** A tie goes to the provider, whose drivers were built against its own copy. */
export function newerSource(pair: LibraryPair): LibrarySource {
  for (const method of pair.rule.methods) {
    if (method === "symbols" && pair.rule === DEFAULT_RULE && !symbolsMayMatter(pair)) continue;
    const side = JUDGES[method](pair);
    if (side) return side;
  }
  return "provider";
}
