// What a tree says of its operating system, as os-release(5) describes it.

import { decode } from "../sys/bytes.ts";
import type { Tree } from "./tree.ts";

const LARGEST_FILE = 1 << 16;
const ASSIGNMENT = /^\s*(\w+)=(?:"((?:[^"\\\n]|\\.)*)"|'([^'\n]*)'|(\S*))/gm;

export type OsRelease = ReadonlyMap<string, string>;

export function readOsRelease(tree: Tree): OsRelease | undefined {
  const bytes = tree.read("/etc/os-release", LARGEST_FILE) ?? tree.read("/usr/lib/os-release", LARGEST_FILE);
  if (!bytes) return undefined;
  const fields = Array.from(decode(bytes).matchAll(ASSIGNMENT), ([, name = "", quoted, literal, bare = ""]) => {
    return [name, literal ?? (quoted ?? bare).replace(/\\(.)/g, "$1")] as const;
  });
  return new Map(fields);
}

/** For people, such as "Debian GNU/Linux 12 (bookworm)". */
export function systemNameOf(release: OsRelease | undefined): string | undefined {
  const parts = [release?.get("NAME") || release?.get("ID"), release?.get("VERSION_ID")];
  return release?.get("PRETTY_NAME") || parts.filter(Boolean).join(" ") || undefined;
}
