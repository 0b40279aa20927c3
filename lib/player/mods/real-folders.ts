// Decides, for each file that mods have in a folder of saves, whether the game gets the mod's or the real one.

import { listIfPresent } from "../../sys/files.ts";
import { asList, asText } from "../../sys/json.ts";
import { basename, components, dirname, join } from "../../sys/paths.ts";
import { linkStatusOf } from "../../sys/status.ts";
import { below, isAtOrBelow, type ModLayout } from "./layout.ts";
import { flatten, type ModEntry, type ModTree } from "./merge.ts";
import { readNote, writeNote } from "./notes.ts";
import type { SaveRule } from "./save-rules.ts";

export class RealSaveFolder {
  readonly path: string;
  /** What the real folder lacks: files of mods, and empty directories to mount on. */
  readonly additions: ModTree;
  /** Files and directories that come from the mods and the layer, as they do outside this folder. */
  readonly modded: string[] = [];
  /** Files of mods that give way to a real one. */
  readonly overruled: string[] = [];
  readonly #layout: ModLayout;
  readonly #rules: readonly SaveRule[];
  readonly #offered: ReadonlySet<string>;

  constructor(
    path: string,
    layout: ModLayout,
    rules: readonly SaveRule[],
    mods: ModTree,
    offered: ReadonlySet<string>,
  ) {
    this.path = path;
    this.#layout = layout;
    this.#rules = rules;
    this.#offered = offered;
    const inside = components(path).reduce((tree, name) => tree.get(name)?.children ?? new Map(), mods);
    this.additions = this.#sort(path, inside);
  }

  get addedFiles(): string[] {
    return flatten(this.additions, this.path).flatMap(([path, { type }]) => (type === "directory" ? [] : [path]));
  }

  isSave(path: string): boolean {
    const directory = path.includes("/") ? dirname(path) : "";
    return this.#rules.some((rule) => path === rule.path || (reaches(rule, directory) && rule.matches(basename(path))));
  }

  /** Whether the real folder hides all that the layer has at this path. */
  covers(path: string): boolean {
    return (
      isAtOrBelow(path, this.path) &&
      !this.modded.some((modded) => isAtOrBelow(path, modded) || isAtOrBelow(modded, path))
    );
  }

  /** What it hides of the layer. A folder that a rule names is taken whole, so that two sets of saves do not mix. */
  hiddenWrites(directory = this.path): string[] {
    const stored = join(this.#layout.upper, directory);
    if (linkStatusOf(stored)?.type === "file") return [directory];
    if (linkStatusOf(stored)?.type !== "directory") return [];
    const isNamed = directory !== "" && this.#rules.some(({ path }) => path === directory);
    if (isNamed && this.covers(directory)) return [directory];
    const paths = listIfPresent(stored).map(({ name }) => below(directory, name));
    return paths.filter((path) => !this.modded.includes(path)).flatMap((path) => this.hiddenWrites(path));
  }

  #sort(directory: string, mods: ModTree): ModTree {
    const additions: ModTree = new Map();
    for (const [name, entry] of mods) {
      const addition = this.#sortEntry(below(directory, name), entry);
      if (addition) additions.set(name, addition);
    }
    return additions;
  }

  #sortEntry(path: string, entry: ModEntry): ModEntry | undefined {
    const real = linkStatusOf(join(this.#layout.target, path))?.type;
    if (entry.type === "directory" && (real === undefined || real === "directory")) {
      const holdsSaves = this.#rules.some((rule) => reaches(rule, path) || isAtOrBelow(rule.path, path));
      if (!holdsSaves) this.modded.push(path);
      const children: ModTree = holdsSaves ? this.#sort(path, entry.children) : new Map();
      return real === undefined || children.size > 0 ? { ...entry, children } : undefined;
    }
    if (real === undefined) return entry;
    // A file that only a mod had, and that is in the real folder now, is one that the game has written.
    if (this.#offered.has(path)) return undefined;
    const isReplaceable = entry.type === "file" && real === "file" && !this.isSave(path);
    (isReplaceable ? this.modded : this.overruled).push(path);
    return undefined;
  }
}

function reaches({ path, isRecursive }: SaveRule, directory: string): boolean {
  return isRecursive ? isAtOrBelow(directory, path) : directory === path;
}

function offeredPath({ layer }: ModLayout): string {
  return join(layer, "offered.json");
}

function readOffered(layout: ModLayout): string[] {
  return readNote(offeredPath(layout), ({ files }) => asList(files, asText)) ?? [];
}

/** Notes files of mods that the game may now write into the real folder. */
export function noteOffered(layout: ModLayout, files: readonly string[]): void {
  const written = readOffered(layout).filter((path) => linkStatusOf(join(layout.target, path)));
  writeNote(offeredPath(layout), { files: [...new Set([...written, ...files])].sort() });
}

/** No folder lies in another. */
export function saveFolders(layout: ModLayout, rules: readonly SaveRule[], mods: ModTree): RealSaveFolder[] {
  const paths = [...new Set(rules.map(({ path }) => path))];
  const offered = new Set(readOffered(layout));
  return paths
    .filter((path) => !paths.some((other) => other !== path && isAtOrBelow(path, other)))
    .map((path) => new RealSaveFolder(path, layout, rules, mods, offered));
}
