// Copies of a runtime that share its files as hard links.

import type { Inputs } from "../../cache/inputs.ts";
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { ABIS } from "../../graphics/abi.ts";
import { copyFile, tryHardLink } from "../../sys/copy.ts";
import { AT_FDCWD, closing, O_DIRECTORY, O_RDONLY, open } from "../../sys/descriptors.ts";
import { errnoNumber, orUndefined } from "../../sys/errno.ts";
import { makeDirectory, makeSymlink, readLink } from "../../sys/files.ts";
import { type Mount, otherPathsOf, readMountTable } from "../../sys/mount-table.ts";
import { basename, dirname, isWithin, join } from "../../sys/paths.ts";
import { canAccess, linkTypeOf } from "../../sys/status.ts";
import type { WalkedEntry } from "../../sys/walk-tree.ts";
import { type Destination, mirrorTree } from "../../tree/mirror.ts";
import type { Tree } from "../../tree/tree.ts";

/** An update of a runtime touches at least one of these. Looking at every file would grow with its size. */
const CHANGE_INDICATORS = [
  ...["/", "/etc", "/usr", "/usr/bin", "/usr/lib", "/usr/share", ...ABIS.map(({ tuple }) => `/usr/lib/${tuple}`)],
  ...["/.ref", "/etc/ld.so.cache", "/usr/lib/os-release", "/var/lib/dpkg/status"],
];

export function noteChangeIndicators(tree: Tree, inputs: Inputs): void {
  for (const path of CHANGE_INDICATORS.map((sign) => tree.realPath(sign))) if (path) inputs.note(tree.hostPath(path));
}

export class HardLinker {
  readonly #destination: string;
  #hasWarned = false;
  #mounts: readonly Mount[] | undefined;

  /** Everything is made below `destination`, which is never copied into itself. */
  constructor(destination: string) {
    this.#destination = destination;
  }

  /** Linking fails across file systems, and for another user's files. The caller then makes a copy. */
  tryLink(from: string, to: string): boolean {
    const result = tryHardLink(from, to);
    if (result === 0 || (result === -errnoNumber("EXDEV") && this.#linkOnOneMount(from, to))) return true;
    if (!this.#hasWarned && canAccess(from, "read")) {
      log.warning(
        `Cannot make hard links to ${quote(from)} and other files of the runtime, so they are copied once instead`,
      );
      this.#hasWarned = true;
    }
    return false;
  }

  linkFile(from: string, to: string): void {
    if (!this.tryLink(from, to) && canAccess(from, "read")) copyFile(from, to);
  }

  /** The kernel links within one mount only, but some mount of the file system may show both places. */
  #linkOnOneMount(from: string, to: string): boolean {
    this.#mounts ??= readMountTable();
    const targets = otherPathsOf(dirname(to), this.#mounts);
    return [...otherPathsOf(from, this.#mounts)].some(([mount, source]) => {
      const directory = targets.get(mount);
      return directory !== undefined && tryHardLink(source, join(directory, basename(to))) === 0;
    });
  }

  /** What is already in `to` stays, and the paths in `leftOut` are not made. No link is followed on either side. */
  mergeTree(from: string, to: string, leftOut: ReadonlySet<string> = new Set()): void {
    // Nothing can be in the way in a directory that we made, which saves a look at each of a runtime's files.
    const made = new Set<string>();
    const make = ({ path, type }: WalkedEntry, { parent, name }: Destination): number | undefined => {
      const [source, target] = [join(from, path), join(to, path)];
      if (leftOut.has(target) || isWithin(source, this.#destination)) return undefined;
      if (type === "directory") return openForMerge(source, target, made);
      if (!made.has(dirname(target)) && linkTypeOf(name, parent)) return undefined;
      if (type === "symlink") makeSymlink(readLink(source) ?? ".", target);
      else if (type === "file") this.linkFile(source, target);
      return undefined;
    };
    const top = openForMerge(from, to, made);
    if (top !== undefined) closing(top, () => mirrorTree(top, { parent: AT_FDCWD, name: to }, { make }));
  }
}

/**
 * Makes `target` unless it exists, and then adds it to `made`. There is nothing to merge if it is no directory, or if
 * `source` cannot be read.
 */
function openForMerge(source: string, target: string, made: Set<string>): number | undefined {
  const isNew = orUndefined(() => makeDirectory(target) ?? true, "EEXIST");
  if (isNew) made.add(target);
  else if (linkTypeOf(target) !== "directory") return undefined;
  return orUndefined(() => open(source, O_RDONLY | O_DIRECTORY));
}
