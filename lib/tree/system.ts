// The top-level entries that make up an operating system's programs and libraries.
import { readLink } from "../sys/files.ts";
import type { Tree } from "./tree.ts";

const SYSTEM_NAME = /^(usr|s?bin|lib(?!exec$).*)$/;

export type SystemEntry =
  | { readonly path: string; readonly link: string }
  /** `source` is the directory's path on the host. */
  | { readonly path: string; readonly source: string };

export function isSystemName(name: string): boolean {
  return SYSTEM_NAME.test(name);
}

export function systemEntries(tree: Tree): SystemEntry[] {
  const entries = tree.list("/").filter(({ name }) => isSystemName(name));
  if (tree.layout === "usr") {
    const links = entries
      .filter(({ name }) => name !== "usr")
      .map(({ name }) => ({ path: `/${name}`, link: `usr/${name}` }));
    return [{ path: "/usr", source: tree.root }, ...links];
  }
  return entries.flatMap(({ name, type }): SystemEntry[] => {
    const path = `/${name}`;
    if (type === "symlink") return [{ path, link: readLink(tree.hostPath(path)) ?? "." }];
    return type === "directory" ? [{ path, source: tree.hostPath(path) }] : [];
  });
}
