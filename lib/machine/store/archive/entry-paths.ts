// The names of an archive's entries, as paths of the tree that they are unpacked to.

import { basename, components, dirname, join } from "../../../sys/paths.ts";
import type { Tree } from "../../../tree/tree.ts";

/** As tar does, this takes "/etc", "./etc" and "etc/" to mean the same. */
export function pathOfEntry(name: string): string {
  return `/${components(name).join("/")}`;
}

/** Where the host has an entry, which may be a link or absent. The links that lead to it stay inside the tree. */
export function locateEntry(tree: Tree, path: string): string | undefined {
  const parent = tree.resolve(dirname(path));
  return parent?.type === "directory" ? tree.hostPath(join(parent.path, basename(path))) : undefined;
}
