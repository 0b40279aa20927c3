// Which of two copies of a library is the newer.

import { quote } from "../../cli/quote.ts";
import { basename } from "../../sys/path-names.ts";
import type { Tree } from "../../tree/tree.ts";
import { readSymbols, readVersions } from "../elf/exports.ts";
import { ElfError, type ElfImage, inspectElf } from "../elf/image.ts";
import type { Warn } from "../text-files.ts";
import { type Method, publicity, type Rule } from "./knowledge.ts";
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

function byName({ name, provider, runtime }: Contest): Side | undefined {
  const ours = basename(runtime.realPath);
  const theirs = basename(provider.realPath);
  if (ours === theirs || ours === name || theirs === name) return undefined;
  return compareVersions(ours, theirs) > 0 ? "runtime" : "provider";
}

type ExportReader = (image: ElfImage) => Set<string>;

function exportsOf({ tree, realPath }: Copy, read: ExportReader): Set<string> {
  const hostPath = tree.locateFile(realPath);
  const names = hostPath === undefined ? undefined : inspectElf(hostPath, read);
  // A copy that cannot be read offers nothing.
  return names === undefined || names instanceof ElfError ? new Set() : names;
}

/** The side whose public names are a strict superset of the other's. */
function byExports(contest: Contest, read: ExportReader, patterns: readonly string[] = ["*"]): Side | undefined {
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

  const provided = exportsOf(contest.provider, read);
  const own = exportsOf(contest.runtime, read);
  const runtimeHasMore = hasMore(own, provided);
  if (runtimeHasMore === hasMore(provided, own)) return undefined;
  return runtimeHasMore ? "runtime" : "provider";
}

const JUDGES: Readonly<Record<Method, (contest: Contest) => Side | undefined>> = {
  name: byName,
  versions: (contest) => byExports(contest, readVersions, contest.rule.publicVersions),
  symbols: (contest) => byExports(contest, readSymbols, contest.rule.publicSymbols),
  container: () => "runtime",
  provider: () => "provider",
};

/** A tie goes to the provider, whose drivers were built against its own copy. */
export function newerSide(contest: Contest): Side {
  for (const method of contest.rule.methods) {
    const side = JUDGES[method](contest);
    if (side) return side;
  }
  return "provider";
}
