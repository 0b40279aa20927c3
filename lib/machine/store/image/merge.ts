// Lays an unpacked layer over the tree, as the OCI image specification describes it. Entries are moved, not copied.

import { quote } from "../../../cli/quote.ts";
import { setModified } from "../../../sys/copy.ts";
import {
  AT_FDCWD,
  closing,
  descriptorPath,
  O_DIRECTORY,
  O_NOFOLLOW,
  O_RDONLY,
  openAt,
} from "../../../sys/descriptors.ts";
import { type DirectoryEntry, readEntries } from "../../../sys/files.ts";
import { join } from "../../../sys/paths.ts";
import { removeEntry } from "../../../sys/remove-tree.ts";
import { descriptorStatus, linkTypeOf } from "../../../sys/status.ts";
import { syscall, trySyscall } from "../../../sys/syscall.ts";
import { walkTree } from "../../../sys/walk-tree.ts";
import { readAttributes, writeAttribute } from "../../../sys/xattrs.ts";
import { Tree } from "../../../tree/tree.ts";
import { ArchiveProblem } from "../archive/problem.ts";

const WHITEOUT_PREFIX = ".wh.";
const OPAQUE_MARK = ".wh..wh..opq";
const SELINUX_LABEL = "security.selinux";

/** An open directory, and its path in the layer or in the tree. */
interface Directory {
  readonly fd: number;
  readonly path: string;
}

function openDirectory(parent: number, name: string): number {
  return openAt(parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
}

/** The name that a whiteout deletes. Gives `undefined` for any other entry. */
function deletedBy(name: string): string | undefined {
  if (!name.startsWith(WHITEOUT_PREFIX)) return undefined;
  const deleted = name.slice(WHITEOUT_PREFIX.length);
  if (!["", ".", ".."].includes(deleted)) return deleted;
  throw new ArchiveProblem("unsafe", `its whiteout ${quote(name)} names no entry of its directory`);
}

/** For a directory that is new, so that they have nothing to delete. */
function dropWhiteouts(top: number): void {
  walkTree(top, {
    visit({ parent, name, type }) {
      if (deletedBy(name) === undefined) return type === "directory" ? openDirectory(parent, name) : undefined;
      const { modified } = descriptorStatus(parent);
      removeEntry(parent, name);
      // The walk may hold the parent only as a path.
      closing(openDirectory(parent, "."), (fd) => setModified(fd, modified));
      return undefined;
    },
  });
}

function replaceMetadata(from: number, to: number): void {
  const { uid, gid, mode } = descriptorStatus(from);
  const attributesOf = (fd: number): [string, Buffer][] =>
    readAttributes(descriptorPath(fd)).filter(([name]) => name !== SELINUX_LABEL);
  syscall("fchown", to, uid, gid);
  for (const [name] of attributesOf(to)) trySyscall("fremovexattr", to, name);
  for (const [name, value] of attributesOf(from)) writeAttribute(descriptorPath(to), name, value);
  syscall("fchmod", to, mode);
}

class LayerMerge {
  readonly #root: string;
  readonly #listed: ReadonlySet<string>;

  constructor(root: string, listed: ReadonlySet<string>) {
    this.#root = root;
    this.#listed = listed;
  }

  merge(upper: Directory, lower: Directory): void {
    const isListed = this.#listed.has(upper.path);
    const { modified } = descriptorStatus(isListed ? upper.fd : lower.fd);
    const entries = readEntries(upper.fd);
    // Whiteouts concern only the layers below, wherever in this one they stand.
    const isOpaque = entries.some(({ name }) => name === OPAQUE_MARK);
    const whitedOut = entries.flatMap(({ name }) => deletedBy(name) ?? []);
    for (const name of isOpaque ? readEntries(lower.fd).map((entry) => entry.name) : whitedOut)
      removeEntry(lower.fd, name);
    for (const entry of entries) if (deletedBy(entry.name) === undefined) this.#add(entry, upper, lower);
    if (isListed) replaceMetadata(upper.fd, lower.fd);
    setModified(lower.fd, modified);
  }

  #add({ name, type }: DirectoryEntry, upper: Directory, lower: Directory): void {
    const path = join(upper.path, name);
    const existing = type === "directory" ? this.#openExisting(lower, name, this.#listed.has(path)) : undefined;
    if (existing) {
      closing(existing.fd, () => closing(openDirectory(upper.fd, name), (fd) => this.merge({ fd, path }, existing)));
      return;
    }
    removeEntry(lower.fd, name);
    syscall("renameat2", upper.fd, name, lower.fd, name, 0);
    if (type === "directory") closing(openDirectory(lower.fd, name), dropWhiteouts);
  }

  /** A directory that the layer lists replaces a link. One that it only passes through, as in "bin/sh", follows it. */
  #openExisting(lower: Directory, name: string, isListed: boolean): Directory | undefined {
    const path = join(lower.path, name);
    const type = linkTypeOf(name, lower.fd);
    if (type === "directory") return { fd: openDirectory(lower.fd, name), path };
    if (type !== "symlink" || isListed) return undefined;
    const tree = new Tree(this.#root);
    const target = tree.resolve(path);
    if (target?.type !== "directory") return undefined;
    return { fd: openDirectory(AT_FDCWD, tree.hostPath(target.path)), path: target.path };
  }
}

/** `listed` has the directories with an entry in the layer. The others, which tar made on its way, change nothing. */
export function mergeLayer(layer: string, root: string, listed: ReadonlySet<string>): void {
  closing(openDirectory(AT_FDCWD, layer), (upper) =>
    closing(openDirectory(AT_FDCWD, root), (lower) =>
      new LayerMerge(root, listed).merge({ fd: upper, path: "/" }, { fd: lower, path: "/" }),
    ),
  );
}
