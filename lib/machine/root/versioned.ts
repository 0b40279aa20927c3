// Picks the best entry of a versioned directory, as systemd.v(7) describes.

import { ARCHITECTURE } from "../../sys/architecture.ts";
import { listIfPresent } from "../../sys/files.ts";
import { basename, dirname, join } from "../../sys/paths.ts";
import { type FileType, statusOf } from "../../sys/status.ts";
import { compareVersions } from "./version-order.ts";

/** From the least wanted to the most; "" is an entry that names none. */
const USABLE_ARCHITECTURES = ["", ARCHITECTURE.companion.name, ARCHITECTURE.native.name];
const ARCHITECTURE_SUFFIX =
  /_(x86|x86-64|arm(64)?(-be)?|ppc(64)?(-le)?|mips(64)?(-le)?|riscv(32|64)|s390x?|sparc(64)?|parisc(64)?|loongarch64|ia64|alpha|m68k|sh(64)?|arc(-be)?|tilegx|cris|nios2)$/;
const COUNTERS = /\+(\d+)(?:-(\d+))?$/;

interface Candidate {
  readonly name: string;
  readonly version: string;
  readonly architecture: number;
  readonly triesLeft: number;
  readonly triesDone: number;
}

function parseCandidate(name: string, variable: string): Candidate {
  const [, left, done = "0"] = COUNTERS.exec(variable) ?? [];
  const uncounted = variable.replace(COUNTERS, "");
  return {
    name,
    version: uncounted.replace(ARCHITECTURE_SUFFIX, ""),
    architecture: USABLE_ARCHITECTURES.indexOf(ARCHITECTURE_SUFFIX.exec(uncounted)?.[1] ?? ""),
    triesLeft: left === undefined ? Number.MAX_SAFE_INTEGER : Number(left),
    triesDone: Number(done),
  };
}

function compareCandidates(a: Candidate, b: Candidate): number {
  return (
    Number(a.triesLeft > 0) - Number(b.triesLeft > 0) ||
    compareVersions(a.version, b.version) ||
    a.architecture - b.architecture ||
    a.triesLeft - b.triesLeft ||
    b.triesDone - a.triesDone ||
    (a.name > b.name ? 1 : -1)
  );
}

function patternOf(path: string, suffix: string): { directory: string; prefix: string; suffix: string } {
  const [name = "", ownSuffix] = basename(path).split("___");
  if (ownSuffix !== undefined) return { directory: dirname(path), prefix: `${name}_`, suffix: ownSuffix };
  const stem = name.slice(0, -".v".length);
  return {
    directory: path,
    prefix: `${stem.endsWith(suffix) ? stem.slice(0, stem.length - suffix.length) : stem}_`,
    suffix,
  };
}

/** Gives `undefined` if nothing in the directory fits. */
export function pickVersion(
  path: string,
  usualSuffix: string,
  types: readonly FileType[],
): { path: string; is32Bit: boolean } | undefined {
  const { directory, prefix, suffix } = patternOf(path, usualSuffix);
  const best = listIfPresent(directory)
    .filter(({ name }) => name.startsWith(prefix) && name.endsWith(suffix))
    .filter(({ name }) => types.some((type) => type === statusOf(join(directory, name))?.type))
    .map(({ name }) => parseCandidate(name, name.slice(prefix.length, name.length - suffix.length)))
    .filter(({ version, architecture }) => version !== "" && architecture >= 0)
    .sort(compareCandidates)
    .at(-1);
  return (
    best && {
      path: join(directory, best.name),
      is32Bit: USABLE_ARCHITECTURES[best.architecture] === ARCHITECTURE.companion.name,
    }
  );
}
