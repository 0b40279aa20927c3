// The differences between a runtime and what its container sees, kept in a directory of the cache.

import { mountSystemEntry } from "../../adverb/enter-tree.ts";
import type { Inputs } from "../../cache/inputs.ts";
import type { OrderedFiles } from "../../graphics/stack.ts";
import { inContainer, inScratch, onHost } from "../../plan/places.ts";
import type { Step } from "../../plan/steps.ts";
import { AT_FDCWD } from "../../sys/descriptors.ts";
import { createFile, listIfPresent, makeDirectory, makeSymlink, readLink } from "../../sys/files.ts";
import { createInOrder } from "../../sys/listing-order.ts";
import { dirname, isWithin, join, relative } from "../../sys/paths.ts";
import { type FileType, linkStatusOf, TYPE_BITS } from "../../sys/status.ts";
import { syscall } from "../../sys/syscall.ts";
import { resolveAllowingMissing } from "../../tree/missing-paths.ts";
import { systemEntries } from "../../tree/system.ts";
import type { Tree } from "../../tree/tree.ts";
import { bindReadOnly, link } from "../steps.ts";
import { RUNTIME_DATA } from "../view.ts";
import { HardLinker } from "./hard-links.ts";
import { makeManySymlinks } from "./many-symlinks.ts";

const OVERLAY_FAILURE = {
  causes: {
    EINVAL: { text: "overlayfs worked for this runtime before, but now fails", remedy: 'Run "vessel cache clear"' },
  },
};

export class Patch {
  readonly #runtime: Tree;
  readonly #root: string;
  readonly #usesOverlay: boolean;
  /** By path in the container. It is the only way to a parent, so nothing is written through a link. */
  readonly #made = new Map<string, FileType>([["/", "directory"]]);
  readonly #removed = new Set<string>();

  constructor(runtime: Tree, root: string, usesOverlay: boolean) {
    this.#runtime = runtime;
    this.#root = root;
    this.#usesOverlay = usesOverlay;
    makeDirectory(root);
  }

  /** Of two additions at one path the first stays. */
  addLink(path: string, text: string): void {
    this.#add(path, "symlink", (target) => makeSymlink(text, target));
  }

  /** As `addLink`, for hundreds. */
  addLinks(links: readonly { readonly path: string; readonly link: string }[]): void {
    const claimed = links.filter(({ path }) => this.#claim(path, "symlink"));
    makeManySymlinks(this.#root, claimed);
  }

  addFile(path: string, content: string | Uint8Array): void {
    this.#add(path, "file", (target) => createFile(target, content));
  }

  addFilesInOrder({ directory, extension, contents }: OrderedFiles): void {
    if (!this.#addDirectory(directory)) return;
    for (const name of createInOrder(join(this.#root, directory), extension, contents))
      this.#made.set(join(directory, name), "file");
  }

  addMountPoint(path: string, isDirectory: boolean): void {
    const real = resolveAllowingMissing(this.#runtime, path).path;
    if (isDirectory) this.#addDirectory(real);
    else this.addFile(real, "");
  }

  remove(path: string): void {
    if (this.#made.has(path) || !linkStatusOf(this.#runtime.hostPath(path))) return;
    this.#removed.add(join(this.#root, path));
    // To overlayfs, the character device 0:0 means that the layers below have no such entry.
    if (this.#usesOverlay)
      this.#add(path, "character", (target) => syscall("mknodat", AT_FDCWD, target, TYPE_BITS.character, 0));
  }

  /** For a patch without overlayfs, once nothing more is added to /etc. */
  copyEtcIntoUsr(): void {
    const [etc, inUsr] = [join(this.#root, "etc"), join(this.#root, "usr/etc")];
    this.#addDirectory("/etc");
    this.#completeCopy("/etc");
    this.#addDirectory("/usr/etc");
    new HardLinker(inUsr).mergeTree(etc, inUsr);
    this.#removed.add(inUsr);
  }

  /** The steps that show the patched runtime. Without overlayfs this first completes the patch into a copy. */
  mounts(): Step[] {
    const system = systemEntries(this.#runtime);
    const covered = [...system.map(({ path }) => path), ...RUNTIME_DATA];
    return [
      ...system.map((entry) =>
        "source" in entry ? this.#systemMount(entry.path, entry.source) : mountSystemEntry(entry),
      ),
      ...RUNTIME_DATA.flatMap((path) => this.#dataMounts(path)),
      ...this.#looseMounts("/", covered),
    ];
  }

  /** Has the cache notice damage. A directory vouches for its links, and a completed copy is too large to check. */
  noteAsOutput(inputs: Inputs): void {
    for (const [path, type] of this.#made)
      if (type === "directory" || type === "file") inputs.note(join(this.#root, path));
  }

  #addDirectory(path: string): boolean {
    return this.#add(path, "directory", makeDirectory);
  }

  #add(path: string, type: FileType, make: (target: string) => void): boolean {
    if (this.#claim(path, type)) make(join(this.#root, path));
    return this.#made.get(path) === type;
  }

  /** Tells whether the caller is to make the entry, whose parent then exists. */
  #claim(path: string, type: FileType): boolean {
    if (this.#made.has(path) || !this.#addDirectory(dirname(path))) return false;
    this.#made.set(path, type);
    return true;
  }

  #systemMount(path: string, source: string): Step {
    const patch = join(this.#root, path);
    const isPatched = this.#made.has(path) || [...this.#removed].some((removed) => isWithin(removed, patch));
    if (!isPatched) return bindReadOnly(source, path);
    if (this.#usesOverlay)
      return { op: "overlay", target: inContainer(path), lower: [patch, source].map(onHost), failure: OVERLAY_FAILURE };
    new HardLinker(this.#root).mergeTree(source, patch, this.#removed);
    return bindReadOnly(patch, path);
  }

  /** A data directory is writable, in memory. */
  #dataMounts(path: string): Step[] {
    const real = this.#runtime.realPath(path);
    // The listing is for the cache, which must learn of a file that would have been left out.
    this.#runtime.list(path);
    const layers = [
      ...(this.#made.has(path) ? [join(this.#root, path)] : []),
      ...(real ? [this.#runtime.hostPath(real)] : []),
    ];
    if (!this.#usesOverlay || !real)
      return [{ op: "directory", target: inContainer(path) }, ...this.#entryMounts(path, layers)];
    const writable = { upper: inScratch(`/upper${path}`), work: inScratch(`/work${path}`) };
    return [
      { op: "directory", target: writable.upper },
      { op: "directory", target: writable.work },
      {
        op: "overlay",
        target: inContainer(path),
        lower: layers.map(onHost),
        writable,
        options: "userxattr",
        failure: OVERLAY_FAILURE,
      },
    ];
  }

  #entryMounts(path: string, layers: readonly string[]): Step[] {
    const steps = new Map<string, Step>();
    for (const layer of layers) {
      for (const { name, type } of listIfPresent(layer)) {
        const [source, target] = [join(layer, name), join(path, name)];
        if (
          steps.has(name) ||
          type === "character" ||
          (layer !== join(this.#root, path) && this.#removed.has(join(this.#root, target)))
        )
          continue;
        // A directory that we have added to also needs the runtime's own entries.
        if (type === "directory" && this.#made.has(target)) this.#completeCopy(target);
        steps.set(name, type === "symlink" ? link(target, readLink(source) ?? ".") : bindReadOnly(source, target));
      }
    }
    return [...steps.values()];
  }

  #completeCopy(path: string): void {
    const real = this.#runtime.realPath(path);
    if (real !== undefined && this.#runtime.typeOf(real) === "directory")
      new HardLinker(this.#root).mergeTree(this.#runtime.hostPath(real), join(this.#root, path), this.#removed);
  }

  /** What the patch has outside the runtime's directories, such as /overrides. */
  #looseMounts(directory: string, covered: readonly string[]): Step[] {
    return listIfPresent(join(this.#root, directory)).flatMap(({ name, type }) => {
      const source = join(this.#root, directory, name);
      const path = `/${relative(this.#root, source)}`;
      if (covered.includes(path)) return [];
      if (type === "symlink") return [link(path, readLink(source) ?? ".")];
      return path === "/overrides" || type === "file" ? [bindReadOnly(source, path)] : this.#looseMounts(path, covered);
    });
  }
}
