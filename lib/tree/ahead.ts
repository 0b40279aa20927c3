import { basename, dirname, join } from "../sys/path-names.ts";
import type { Resolved, Tree } from "./tree.ts";

/** Where a path leads, or will lead once it has been created. */
export function resolveAhead(tree: Tree, path: string): Pick<Resolved, "path" | "links"> {
  const found = tree.resolve(path);
  if (found) return found;
  const parent = resolveAhead(tree, dirname(path));
  return { path: join(parent.path, basename(path)), links: parent.links };
}
