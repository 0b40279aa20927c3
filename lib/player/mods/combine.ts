// Puts the files of mods into one directory, which is only ever the lower layer of an overlay.

import { copyFile, tryHardLink } from "../../sys/copy.ts";
import { AT_FDCWD } from "../../sys/descriptors.ts";
import { makeDirectories, makeDirectory, makeSymlink, readLink, removeFile } from "../../sys/files.ts";
import { removeTree } from "../../sys/remove-tree.ts";
import { ownIds } from "../../sys/self.ts";
import { fingerprintOf, isDirectory, requireStatus, TYPE_BITS } from "../../sys/status.ts";
import { syscall } from "../../sys/syscall.ts";
import { flatten, type ModEntry, type ModTree } from "./merge.ts";
import { readNote, writeNote } from "./notes.ts";

const OWNER_READ_WRITE = 0o600;

/** The copy is ours, so the owner's bits must allow what another's bits did. */
export function copyAsOwn(source: string, path: string): void {
  copyFile(source, path, (requireStatus(source).mode & 0o777) | OWNER_READ_WRITE);
}

export function makeWhiteout(path: string): void {
  syscall("mknodat", AT_FDCWD, path, TYPE_BITS.character, 0);
}

function linkOrCopy(source: string, path: string): void {
  const { uid, gid } = requireStatus(source);
  const isOwn = uid === ownIds().uid && gid === ownIds().gid;
  if (!isOwn || tryHardLink(source, path) < 0) copyAsOwn(source, path);
}

function place({ type, source }: ModEntry, path: string): void {
  if (type === "directory") makeDirectory(path);
  else if (type === "file") linkOrCopy(source, path);
  else if (type === "symlink") makeSymlink(readLink(source) ?? "", path);
  else if (type === "character") makeWhiteout(path);
}

/** Does nothing if `directory` has these files already. */
export function combine(tree: ModTree, directory: string): void {
  const entries = flatten(tree);
  const stampOf = ({ type, source }: ModEntry): unknown =>
    type === "directory" ? type : (fingerprintOf(source)?.content ?? readLink(source));
  const contents = JSON.stringify(entries.map(([path, entry]) => [path, stampOf(entry)]));
  const note = `${directory}.json`;
  if (isDirectory(directory) && readNote(note, (stored) => JSON.stringify(stored.contents)) === contents) return;
  removeFile(note);
  removeTree(directory);
  makeDirectories(directory);
  for (const [path, entry] of entries) place(entry, `${directory}/${path}`);
  writeNote(note, { contents: JSON.parse(contents) });
}
