// How to tell the newer of two copies of a library.

import { quote } from "../../cli/quote.ts";
import { globMatcher } from "../../sys/glob.ts";
import { parseIni } from "../../sys/ini.ts";
import type { Tree } from "../../tree/tree.ts";
import { FormatError, readText, type Warn, warnOfFormat } from "../text-files.ts";

export const LIBC = "libc.so.6";
const KEYFILE = "/usr/lib/steamrt/libcapsule-knowledge.keyfile";
const METHODS = ["name", "versions", "symbols", "container", "provider"] as const;
export type ComparisonMethod = (typeof METHODS)[number];

export interface ComparisonRule {
  /** Tried in order until one decides. */
  readonly methods: readonly ComparisonMethod[];
  /** Patterns for `visibilityClassifier`. Without them, everything is public. */
  readonly publicVersions?: readonly string[];
  readonly publicSymbols?: readonly string[];
}

export type ComparisonRules = ReadonlyMap<string, ComparisonRule>;

const DEFAULT_METHODS: readonly ComparisonMethod[] = ["versions", "symbols", "name"];
const PRIVATE_WORDS = ["PRIVATE", "private", "INTERNAL", "HIDDEN"];
export const PRIVATE_VERSION = new RegExp(PRIVATE_WORDS.join("|"));

/** Names that start with "_" come and go between builds, unless they are C++'s. */
export const DEFAULT_RULE: ComparisonRule = {
  methods: DEFAULT_METHODS,
  publicVersions: [...PRIVATE_WORDS.map((word) => `!*${word}*`), "*"],
  publicSymbols: [...PRIVATE_WORDS.map((word) => `!*@*${word}*`), "_Z*", "!_*", "*"],
};

/** glibc dropped the version from its file names in 2.34, and libcrypt has two implementations. */
const FIXED_RULES: ComparisonRules = new Map<string, ComparisonRule>([
  [
    LIBC,
    {
      methods: ["versions", "symbols", "name"],
      publicVersions: ["!GLIBC_PRIVATE", "GLIBC_*"],
      publicSymbols: ["!*@GLIBC_PRIVATE", "*@GLIBC_*"],
    },
  ],
  [
    "libcrypt.so.1",
    { methods: ["versions", "symbols", "name"], publicVersions: ["!GLIBC_PRIVATE", "GLIBC_*", "XCRYPT_*"] },
  ],
]);

export interface Visibility {
  readonly isPublic: boolean;
  readonly isGuess: boolean;
}

type Classifier = (name: string) => Visibility;

/** Most libraries share the default rule. */
const classifiers = new WeakMap<readonly string[], Classifier>();

/** The first pattern that matches decides. "!" before it means private, and "!" alone makes the rest guesses. */
export function visibilityClassifier(patterns: readonly string[]): Classifier {
  const classifier = classifiers.get(patterns) ?? compile(patterns);
  classifiers.set(patterns, classifier);
  return classifier;
}

function compile(patterns: readonly string[]): Classifier {
  const firstGuess = patterns.includes("!") ? patterns.indexOf("!") : patterns.length;
  const tests = patterns.map((pattern, index) => ({
    matches: globMatcher(pattern.replace(/^!/, "")),
    verdict: { isPublic: !pattern.startsWith("!"), isGuess: index > firstGuess },
  }));
  return (name) => {
    const unversioned = name.replace(/@.*/s, "");
    const test = tests.find(({ matches }) => matches(name) || matches(unversioned));
    return test?.verdict ?? { isPublic: false, isGuess: false };
  };
}

function parseMethod(word: string, line: number): ComparisonMethod {
  const method = METHODS.find((known) => known === word);
  if (!method) throw new FormatError(`line ${line} has the unknown comparison ${quote(word)}`);
  return method;
}

function withKey(rule: ComparisonRule, key: string, value: string, line: number): ComparisonRule {
  const items = value
    .split(key === "CompareBy" ? /[;,]/ : ";")
    .map((item) => item.trim())
    .filter((item) => item !== "");
  if (key === "CompareBy") return { ...rule, methods: items.map((item) => parseMethod(item, line)) };
  if (key === "PublicSymbolVersions") return { ...rule, publicVersions: items };
  return key === "PublicSymbols" ? { ...rule, publicSymbols: items } : rule;
}

/** Groups and keys that we do not know are for later versions of the format. */
export function parseComparisonRules(text: string): ComparisonRules {
  const rules = new Map<string, ComparisonRule>();
  const { entries, complaints } = parseIni(text);
  const malformed = complaints.find(({ lacksSection }) => !lacksSection);
  if (malformed) throw new FormatError(`line ${malformed.line} is neither [GROUP] nor KEY=VALUE`);
  for (const { line, section, key, value } of entries) {
    const library = /^Library (.+)$/.exec(section)?.[1]?.trim();
    if (library === undefined) continue;
    rules.set(library, withKey(rules.get(library) ?? { methods: DEFAULT_METHODS }, key, value, line));
  }
  return rules;
}

export function readComparisonRules(runtime: Tree, warn: Warn): ComparisonRules {
  const rules = warnOfFormat(`the runtime's ${quote(KEYFILE)}`, warn, () =>
    runtime.resolve(KEYFILE) ? parseComparisonRules(readText(runtime, KEYFILE)) : undefined,
  );
  return new Map([...(rules ?? []), ...FIXED_RULES]);
}
