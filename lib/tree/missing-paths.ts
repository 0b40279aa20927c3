import { readLink } from "../sys/files.ts";
import { basename, dirname, join } from "../sys/paths.ts";
import { MOST_LINKS, type Resolved, type Tree } from "./tree.ts";

/** Where a path leads, or will lead once it has been created. */
export function resolveAllowingMissing(tree: Tree, path: string): Pick<Resolved, "path" | "links"> {
  const found = tree.resolve(path);
  if (found) return found;
  const parent = resolveAllowingMissing(tree, dirname(path));
  return { path: join(parent.path, basename(path)), links: parent.links };
}

/** As `resolveAllowingMissing`, but also through links whose targets do not exist yet. */
export function resolveDangling(tree: Tree, path: string, linksLeft = MOST_LINKS): Pick<Resolved, "path" | "links"> {
  const found = tree.resolve(path);
  if (found) return found;
  const parent = resolveDangling(tree, dirname(path), linksLeft);
  const place = join(parent.path, basename(path));
  const remaining = linksLeft - parent.links.length - 1;
  const text = remaining > 0 ? readLink(tree.hostPath(place)) : undefined;
  if (text === undefined) return { path: place, links: parent.links };
  const rest = resolveDangling(tree, join(text.startsWith("/") ? "/" : parent.path, text), remaining);
  return { path: rest.path, links: [...parent.links, { path: place, text }, ...rest.links] };
}
