// The hard links that tar could not make, because their targets are in an earlier layer, if anywhere.

import { quote } from "../../../cli/quote.ts";
import { AT_FDCWD } from "../../../sys/descriptors.ts";
import { removeTree } from "../../../sys/remove-tree.ts";
import { isSameFile, linkStatusOf } from "../../../sys/status.ts";
import { syscall } from "../../../sys/syscall.ts";
import { Tree } from "../../../tree/tree.ts";
import type { HardLink } from "./complaints.ts";
import { locateEntry } from "./entry-paths.ts";
import { ArchiveProblem } from "./problem.ts";

export function makeHardLinks(root: string, links: readonly HardLink[]): void {
  for (const { path, target } of links) {
    // Each link may replace a part of the way to the next, so nothing is remembered.
    const tree = new Tree(root);
    const [from, to] = [locateEntry(tree, target), locateEntry(tree, path)];
    const status = from === undefined ? undefined : linkStatusOf(from);
    if (from === undefined || to === undefined || path === "/" || !status || status.type === "directory")
      throw new ArchiveProblem(
        "unsafe",
        `its entry ${quote(path)} is a hard link to ${quote(target)}, which is not in the archive`,
      );
    if (isSameFile(status, linkStatusOf(to))) continue;
    removeTree(to);
    syscall("linkat", AT_FDCWD, from, AT_FDCWD, to, 0);
  }
}
