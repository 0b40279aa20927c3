// The files of all mods as one tree, in which each name is spelt as the game will see it.

import { listDirectory, listIfPresent } from "../../sys/files.ts";
import { join } from "../../sys/paths.ts";
import type { FileType } from "../../sys/status.ts";
import { below, type ModLayout } from "./layout.ts";

export interface ModEntry {
  readonly type: FileType;
  /** Its path in the topmost mod that has it. */
  readonly source: string;
  readonly children: ModTree;
}

export type ModTree = Map<string, ModEntry>;

export interface MergedMods {
  readonly tree: ModTree;
  /** Whether any name differs from the mod's own. */
  readonly isRespelt: boolean;
}

/** Finds the spelling that a name already has, as Wine does: the same one if it is there, or else any. */
export class Spellings {
  readonly #layout: ModLayout;
  readonly #directories = new Map<string, { readonly exact: Set<string>; readonly folded: Map<string, string> }>();

  constructor(layout: ModLayout) {
    this.#layout = layout;
  }

  /** A name that is new keeps its spelling, and passes it on to later calls. */
  of(directory: string, name: string): string {
    const { exact, folded } = this.#directories.get(directory) ?? this.#read(directory);
    if (exact.has(name)) return name;
    const known = folded.get(name.toLowerCase());
    if (known === undefined) folded.set(name.toLowerCase(), name);
    return known ?? name;
  }

  /** What the game has written counts too, or a save would be left behind when a mod is added or removed. */
  #read(directory: string): { readonly exact: Set<string>; readonly folded: Map<string, string> } {
    const namesIn = (root: string): string[] => listIfPresent(join(root, directory)).map(({ name }) => name);
    const own = namesIn(this.#layout.target);
    const folded = new Map([...namesIn(this.#layout.upper), ...own].map((name) => [name.toLowerCase(), name]));
    const names = { exact: new Set(own), folded };
    this.#directories.set(directory, names);
    return names;
  }
}

export function mergeMods({ mods }: ModLayout, spellings: Spellings | undefined): MergedMods {
  let isRespelt = false;
  const add = (tree: ModTree, from: string, directory: string): void => {
    for (const { name: own, type } of listDirectory(from)) {
      const name = spellings?.of(directory, own) ?? own;
      const source = `${from}/${own}`;
      const lower = tree.get(name);
      const children: ModTree = type === "directory" && lower ? lower.children : new Map();
      isRespelt ||= name !== own;
      tree.set(name, { type, source, children });
      if (type === "directory") add(children, source, below(directory, name));
    }
  };
  const tree: ModTree = new Map();
  for (const mod of mods.toReversed()) add(tree, mod, "");
  return { tree, isRespelt };
}

/** Parents come before their children. */
export function flatten(tree: ModTree, directory = ""): (readonly [path: string, entry: ModEntry])[] {
  return [...tree].flatMap(([name, entry]) => {
    const path = below(directory, name);
    return [[path, entry] as const, ...flatten(entry.children, path)];
  });
}
