// Makes the copy of a runtime that games run from: as its manifest describes it, or else as it is.

import { gunzipSync } from "node:zlib";
import type { Inputs } from "../../cache/inputs.ts";
import { attempt, VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { Progress } from "../../cli/progress.ts";
import { quote } from "../../cli/quote.ts";
import { copyFile, setModified } from "../../sys/copy.ts";
import { closing, O_RDONLY, open } from "../../sys/descriptors.ts";
import { createFile, MEBIBYTE, makeDirectories, makeDirectory, makeSymlink, readFile } from "../../sys/files.ts";
import { components, dirname, join } from "../../sys/paths.ts";
import { canAccess, type FileStatus, requireStatus, type Timestamp } from "../../sys/status.ts";
import { syscall } from "../../sys/syscall.ts";
import { systemEntries } from "../../tree/system.ts";
import { Tree } from "../../tree/tree.ts";
import { RUNTIME_DATA } from "../view.ts";
import { HardLinker, noteChangeIndicators } from "./hard-links.ts";
import { type Mtree, type MtreeEntry, MtreeError, parseMtree } from "./mtree.ts";

const LARGEST_MANIFEST_MEBIBYTES = 64;
const LARGEST_MANIFEST = LARGEST_MANIFEST_MEBIBYTES * MEBIBYTE;
const OWNER_EXECUTES = 0o100;
const DAMAGED = { code: "RUNTIME_INVALID", remedy: "Have Steam verify the runtime's files" } as const;

function whyUnreadable(cause: unknown): string {
  if (cause instanceof MtreeError) return cause.message;
  if (cause instanceof RangeError) return `it is larger than ${LARGEST_MANIFEST_MEBIBYTES} MiB`;
  return `it is damaged (${cause instanceof Error ? cause.message : cause})`;
}

function readManifest(path: string): Mtree {
  const action = `Cannot read the manifest ${quote(path)}`;
  const bytes = attempt(action, DAMAGED, () => readFile(path, LARGEST_MANIFEST));
  try {
    return parseMtree(path.endsWith(".gz") ? gunzipSync(bytes, { maxOutputLength: LARGEST_MANIFEST }) : bytes);
  } catch (cause) {
    throw new VesselError(`${action}: ${whyUnreadable(cause)}`, { ...DAMAGED, cause });
  }
}

/** A download that went through Windows or FAT may have names in another case. The exact name goes first. */
function locateInAnyCase(files: Tree, contents: string): string | undefined {
  const exact = files.locateFile(`/${contents}`);
  if (exact !== undefined) return exact;
  let paths = ["/"];
  for (const wanted of components(contents.toLowerCase())) {
    paths = paths.flatMap((directory) =>
      [...files.entries(directory).keys()]
        .filter((name) => name.toLowerCase() === wanted)
        .map((name) => join(directory, name)),
    );
  }
  // Of two names that differ only in case, either could be another entry's.
  const [only, other] = paths.flatMap((path) => files.locateFile(path) ?? []);
  return other === undefined ? only : undefined;
}

/**
 * A hard link shares its mode and time with the original, which must not be changed. An x bit too many does no harm,
 * and nor does the time of the download, except that Python distrusts a .pyc whose source has another time.
 */
function isLinkable({ path, isExecutable, time }: MtreeEntry, { mode, modified }: FileStatus): boolean {
  if (isExecutable && (mode & OWNER_EXECUTES) === 0) return false;
  return !path.endsWith(".py") || time === undefined || time.seconds === modified.seconds;
}

function setTime(path: string, time: Timestamp): void {
  closing(open(path, O_RDONLY), (fd) => setModified(fd, time));
}

class Assembly {
  readonly #files: Tree;
  readonly #root: string;
  readonly #linker: HardLinker;
  /** Everything made so far. It is the only way to a parent, so no entry can be written through a link. */
  readonly #made = new Map<string, MtreeEntry["type"]>([[".", "dir"]]);

  constructor(files: string, root: string) {
    this.#files = new Tree(files);
    this.#root = root;
    this.#linker = new HardLinker(root);
  }

  add(entry: MtreeEntry): void {
    const { path, type, link = "" } = entry;
    if (path === "" || this.#made.has(path)) return;
    this.#addDirectory(dirname(path));
    if (type === "dir") makeDirectory(join(this.#root, path));
    else if (type === "link") makeSymlink(link, join(this.#root, path));
    else this.#addFile(entry, join(this.#root, path));
    this.#made.set(path, type);
  }

  /** Call this last, since each new entry changes them. Fontconfig's caches hold only while they match. */
  setDirectoryTimes(entries: readonly MtreeEntry[]): void {
    for (const { path, type, time } of entries)
      if (time && type === "dir" && this.#made.get(path) === "dir") setTime(join(this.#root, path), time);
  }

  #addDirectory(path: string): void {
    const made = this.#made.get(path);
    if (made === "dir") return;
    if (made)
      throw new VesselError(`Cannot assemble the runtime: ${quote(path)} has entries but is not a directory`, DAMAGED);
    this.#addDirectory(dirname(path));
    makeDirectory(join(this.#root, path));
    this.#made.set(path, "dir");
  }

  #addFile(entry: MtreeEntry, target: string): void {
    const { contents, size, isExecutable, isOptional, time } = entry;
    const mode = isExecutable ? 0o755 : 0o644;
    const source =
      size === 0
        ? undefined
        : isOptional
          ? this.#files.locateFile(`/${contents}`)
          : locateInAnyCase(this.#files, contents);
    const status = source !== undefined && canAccess(source, "read") ? requireStatus(source) : undefined;
    const action = `Cannot assemble the runtime from ${quote(join(this.#files.root, contents))}`;
    if (!status && size !== 0 && isOptional) return;
    if (!status && size !== 0) throw new VesselError(`${action}: it is missing or unreadable`, DAMAGED);
    if (status && size !== undefined && status.size !== size)
      throw new VesselError(`${action}: it has ${status.size} bytes, not ${size}`, DAMAGED);

    const isLinked =
      source !== undefined && status && isLinkable(entry, status) && this.#linker.tryLink(source, target);
    if (isLinked) return;
    if (source === undefined) createFile(target, "", mode);
    else copyFile(source, target, isExecutable === undefined ? undefined : mode);
    if (time) setTime(target, time);
  }
}

function applyManifest(files: string, manifest: string, root: string): void {
  const { entries, unknownKeys } = readManifest(manifest);
  for (const key of unknownKeys) log.warning(`Ignoring the unknown key ${quote(key)} in ${quote(manifest)}`);
  const assembly = new Assembly(files, root);
  const progress = new Progress("Assembling the runtime", entries.length);
  try {
    for (const [index, entry] of entries.entries()) {
      assembly.add(entry);
      progress.update(index);
    }
    assembly.setDirectoryTimes(entries);
  } finally {
    progress.finish();
  }
}

function linkSystemTree(source: Tree, root: string): void {
  const linker = new HardLinker(root);
  for (const entry of systemEntries(source)) {
    if ("source" in entry) linker.mergeTree(entry.source, source.layout === "usr" ? root : join(root, entry.path));
    else if (source.layout === "sysroot") makeSymlink(entry.link, join(root, entry.path));
  }
  for (const path of source.layout === "sysroot" ? RUNTIME_DATA : []) {
    const real = source.realPath(path);
    makeDirectories(dirname(join(root, path)));
    if (real !== undefined) linker.mergeTree(source.hostPath(real), join(root, path));
  }
}

export function assembleRuntime(source: Tree, manifest: string | undefined, root: string, inputs: Inputs): void {
  noteChangeIndicators(source, inputs);
  if (manifest) inputs.note(manifest);
  makeDirectory(root);
  if (manifest) applyManifest(source.root, manifest, root);
  else linkSystemTree(source, root);
  noteChangeIndicators(new Tree(root, manifest ? "usr" : source.layout), inputs);
  // Only its top is checked later, so a power cut must not leave the rest half written.
  closing(open(root, O_RDONLY), (fd) => syscall("syncfs", fd));
}
