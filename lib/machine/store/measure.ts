// What `vessel machines` learns from inside a tree, parts of which may be closed to the user's own id.

import { diskUsageOf } from "../../sys/disk-usage.ts";
import { readOsRelease, systemNameOf } from "../../tree/os-release.ts";
import { Tree } from "../../tree/tree.ts";

export interface Measures {
  /** As its os-release names it. */
  readonly system: string | null;
  /** What it takes up on the disk. */
  readonly bytes: number;
}

export function measureTree(root: string): Measures {
  return { system: systemNameOf(readOsRelease(new Tree(root))) ?? null, bytes: diskUsageOf(root) };
}
