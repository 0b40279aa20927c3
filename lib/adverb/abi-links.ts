// One variable has to serve 32-bit and 64-bit programs alike. So it names a path with ${PLATFORM} in it,
// which each loader expands to a directory of links of its own.

import type { Abi } from "../graphics/abi.ts";
import { join } from "../sys/paths.ts";

export interface AbiLink {
  /** Relative to the directory of links. */
  readonly path: string;
  readonly text: string;
}

export class AbiLinks {
  readonly #targets = new Map<Abi, Map<string, string>>();

  get isEmpty(): boolean {
    return this.#targets.size === 0;
  }

  /** Returns false if `name` already stands for another file of this ABI. */
  add(abi: Abi, name: string, target: string): boolean {
    const targets = this.#targets.get(abi) ?? new Map<string, string>();
    this.#targets.set(abi, targets);
    if (!targets.has(name)) targets.set(name, target);
    return targets.get(name) === target;
  }

  /** Every platform name gets a link, which spares running a program of each ABI to ask for the right one. */
  get links(): AbiLink[] {
    return [...this.#targets].flatMap(([{ tuple, platforms }, targets]) => [
      ...Array.from(targets, ([name, text]) => ({ path: join(tuple, name), text })),
      ...platforms.map((platform) => ({ path: platform, text: tuple })),
    ]);
  }
}

/** An item of a variable: a path as it is, or the name of a link. */
export type PathListItem = { readonly path: string } | { readonly link: string };

/** Variables whose values wait for the directory of links to be known. */
export type LinkedVariables = Map<string, readonly PathListItem[]>;

export function applyLinkedVariables(linked: LinkedVariables, directory: string, variables: Map<string, string>): void {
  for (const [name, items] of linked) {
    const paths = items.map((item) => ("path" in item ? item.path : `${directory}/\${PLATFORM}/${item.link}`));
    variables.set(name, [...new Set(paths)].join(":"));
  }
}
