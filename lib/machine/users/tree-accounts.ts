// The accounts that a tree lists in its own files.

import { splitRecords } from "../../sys/accounts.ts";
import { decode } from "../../sys/bytes.ts";
import type { Tree } from "../../tree/tree.ts";

/** A file that the tree lacks has no records. */
export function readRecords(root: Tree, path: string): string[][] {
  return splitRecords(decode(root.read(path) ?? Buffer.of()));
}
