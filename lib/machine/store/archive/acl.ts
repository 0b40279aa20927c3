// Turns the text form of a POSIX ACL into the kernel's. tar --acls would look the names in it up on the host, and
// would delete the ACLs of an archive that stores them as extended attributes.

import { findRecord } from "../../../sys/accounts.ts";
import { integers } from "../../../sys/bytes.ts";
import type { Tree } from "../../../tree/tree.ts";
import { readRecords } from "../../users/tree-accounts.ts";

const POSIX_ACL_XATTR_VERSION = 2;
const ACL_UNDEFINED_ID = -1;
const TAGS: Readonly<Record<string, { own: number; named?: number; accounts?: string }>> = {
  user: { own: 0x01, named: 0x02, accounts: "/etc/passwd" },
  group: { own: 0x04, named: 0x08, accounts: "/etc/group" },
  mask: { own: 0x10 },
  other: { own: 0x20 },
};
/** bsdtar and star put the number after a name. */
const ENTRY = /^(user|group|mask|other):([^:]*):([r-])([w-])([x-])(?::(\d+))?/;

interface AclEntry {
  readonly tag: number;
  readonly permissions: number;
  readonly id: number;
}

function parseEntry(text: string, tree: Tree): AclEntry | undefined {
  const [, kind = "", name = "", read, write, execute, number] = ENTRY.exec(text.trim()) ?? [];
  const tags = TAGS[kind];
  if (!tags) return undefined;
  const permissions = (read === "r" ? 4 : 0) | (write === "w" ? 2 : 0) | (execute === "x" ? 1 : 0);
  if (name === "") return { tag: tags.own, permissions, id: ACL_UNDEFINED_ID };
  if (!tags.named || !tags.accounts) return undefined;
  const id = Number(/^\d+$/.test(name) ? name : (number ?? findRecord(readRecords(tree, tags.accounts), name)?.[2]));
  return id === id >>> 0 ? { tag: tags.named, permissions, id } : undefined;
}

/** Gives `undefined` if the text is wrong, or names an account that `tree` lacks. */
export function encodeAcl(text: string, tree: Tree): Buffer | undefined {
  const lines = text.split(/[,\n]/).filter((line) => line !== "");
  const entries = lines.flatMap((line) => parseEntry(line, tree) ?? []);
  if (entries.length < lines.length) return undefined;
  entries.sort((a, b) => a.tag - b.tag || a.id - b.id);
  const fields = entries.flatMap(({ tag, permissions, id }) => [tag | (permissions << 16), id]);
  return integers(POSIX_ACL_XATTR_VERSION, ...fields);
}
