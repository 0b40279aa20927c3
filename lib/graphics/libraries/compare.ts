// Which of two copies of a library is the newer.

import { quote } from "../../cli/quote.ts";
import { basename } from "../../sys/paths.ts";
import type { Tree } from "../../tree/tree.ts";
import { readSymbolHashes, readSymbols, readVersions } from "../elf/exports.ts";
import { ElfError, type ElfImage, inspectElf } from "../elf/image.ts";
import type { Warn } from "../text-files.ts";
import { DEFAULT_RULE, type Method, publicity, type Rule } from "./knowledge.ts";
import { compareVersions } from "./version-order.ts";

export type Side = "provider" | "runtime";

export interface Copy {
  readonly tree: Tree;
  readonly realPath: string;
}

export interface Contest {
  /** The name by which both copies were found. */
  readonly name: string;
  readonly provider: Copy;
  readonly runtime: Copy;
  readonly rule: Rule;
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

function byName({ name, provider, runtime }: Contest): Side | undefined {
  const ours = basename(runtime.realPath);
  const theirs = basename(provider.realPath);
  const parts = ours === theirs || ours === name || theirs === name ? undefined : comparableParts(ours, theirs);
  return parts && (compareVersions(...parts) > 0 ? "runtime" : "provider");
}

type ExportReader = (image: ElfImage) => Set<string>;

function inspectCopy<T>({ tree, realPath }: Copy, inspect: (image: ElfImage) => T): T | undefined {
  const hostPath = tree.locateFile(realPath);
  const found = hostPath === undefined ? undefined : inspectElf(hostPath, inspect);
  return found instanceof ElfError ? undefined : found;
}

interface Outline {
  readonly versions: Set<string>;
  readonly hashes: Int32Array | undefined;
}

const outlines = new WeakMap<Copy, Outline>();

/** What most choices need, from one look at the file. */
export function outlineOf(copy: Copy): Outline {
  const read = (image: ElfImage): Outline => ({ versions: readVersions(image), hashes: readSymbolHashes(image) });
  const outline = outlines.get(copy) ?? inspectCopy(copy, read) ?? { versions: new Set(), hashes: undefined };
  outlines.set(copy, outline);
  return outline;
}

/** A copy that cannot be read has none. */
export function namesIn(copy: Copy, read: ExportReader): Set<string> {
  return inspectCopy(copy, read) ?? new Set();
}

/** The side whose public names are a strict superset of the other's. */
function byExports(
  contest: Contest,
  namesOf: (copy: Copy) => Set<string>,
  patterns: readonly string[] = ["*"],
): Side | undefined {
  const classify = publicity(patterns);
  const isPublic = (name: string): boolean => {
    const verdict = classify(name);
    if (verdict.isGuess) {
      const guess = `${quote(name)} is ${verdict.isPublic ? "public" : "private"}`;
      contest.warn(`Guessing that ${guess} in order to choose a copy of ${quote(contest.name)}`);
    }
    return verdict.isPublic;
  };
  const hasMore = (names: Set<string>, others: Set<string>): boolean =>
    [...names].some((name) => !others.has(name) && isPublic(name));

  const provided = namesOf(contest.provider);
  const own = namesOf(contest.runtime);
  const runtimeHasMore = hasMore(own, provided);
  if (runtimeHasMore === hasMore(provided, own)) return undefined;
  return runtimeHasMore ? "runtime" : "provider";
}

const JUDGES: Readonly<Record<Method, (contest: Contest) => Side | undefined>> = {
  name: byName,
  versions: (contest) => byExports(contest, (copy) => outlineOf(copy).versions, contest.rule.publicVersions),
  symbols: (contest) => byExports(contest, (copy) => namesIn(copy, readSymbols), contest.rule.publicSymbols),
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
function symbolsMayMatter(contest: Contest): boolean {
  const { provider, runtime } = contest;
  const copies = byName(contest) === "runtime" ? [runtime, provider] : [provider, runtime];
  const [winner, loser] = copies.map((copy) => outlineOf(copy).hashes);
  return !winner || !loser || mayBeSuperset(loser, winner);
}

/** A tie goes to the provider, whose drivers were built against its own copy. */
export function newerSide(contest: Contest): Side {
  for (const method of contest.rule.methods) {
    if (method === "symbols" && contest.rule === DEFAULT_RULE && !symbolsMayMatter(contest)) continue;
    const side = JUDGES[method](contest);
    if (side) return side;
  }
  return "provider";
}
