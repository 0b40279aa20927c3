// Whatever loses in a merge is kept in a dated directory, which Vessel never deletes.

import { quote } from "../../cli/quote.ts";
import { isSystemError, orUndefined } from "../../sys/errno.ts";
import {
  createFile,
  listIfPresent,
  makeDirectories,
  makeSymlink,
  readLink,
  removeFile,
  rename,
} from "../../sys/files.ts";
import { dirname, isWithin, join } from "../../sys/paths.ts";
import { removeTree } from "../../sys/remove-tree.ts";
import type { Environment } from "../../sys/self.ts";
import { exists } from "../../sys/status.ts";
import { layersDirectory } from "../places.ts";
import { copyDurably, entriesOf, OWNER_ALL, type SaveEntry, syncDirectory, TEMPORARY_PREFIX } from "./save-files.ts";

/** Lies in a backup until the command that made it has come to its end, so that the next one can name it. */
const UNFINISHED = "unfinished";

export type HomeSide = "real" | "private";

function copyLink(from: string, to: string): void {
  const text = readLink(from) ?? "";
  try {
    makeSymlink(text, to);
  } catch (error) {
    if (!isSystemError(error, "EPERM", "EOPNOTSUPP", "ENOSYS")) throw error;
    createFile(to, text);
  }
}

/** Nothing is written until something is put in it. The caller holds the lock on the game's data. */
export class Backup {
  readonly #parent: string;
  readonly #directory: string;
  #isMade = false;

  constructor(key: string, environment: Environment) {
    this.#parent = join(dirname(layersDirectory(environment)), "backups", key);
    const date = new Date().toISOString().replace(/:|\.\d+/g, "");
    this.#directory = join(this.#parent, date);
    for (let number = 2; exists(this.#directory); number++) this.#directory = join(this.#parent, `${date}-${number}`);
  }

  pathOf(side: HomeSide, place: string): string {
    return join(this.#directory, side, place);
  }

  /** Copies these entries of the tree `top`, which has the name `place` in its home. */
  copy(side: HomeSide, place: string, top: string, entries: readonly SaveEntry[]): void {
    const temporary = join(this.#directory, `${TEMPORARY_PREFIX}copy`);
    const directories = new Set<string>();
    for (const { path, status } of entries) {
      const target = this.#prepare(side, join(place, path));
      if (status.type === "directory") makeDirectories(target, OWNER_ALL);
      if (status.type === "symlink") copyLink(join(top, path), target);
      if (status.type === "file") {
        copyDurably(join(top, path), temporary);
        rename(temporary, target);
      }
      directories.add(dirname(target));
    }
    this.#sync(directories);
  }

  /** Takes a file or a tree out of the game's data. It vanishes there in one step, and only once it is whole here. */
  takeAway(place: string, path: string): void {
    const target = this.#prepare("private", place);
    this.#sync([dirname(target)]);
    try {
      rename(path, target);
    } catch (error) {
      if (!isSystemError(error, "EXDEV", "EACCES")) throw error;
      const discarded = join(dirname(path), `${TEMPORARY_PREFIX}discarded`);
      removeTree(discarded);
      this.copy("private", place, path, entriesOf(path));
      rename(path, discarded);
      removeTree(discarded);
    }
  }

  /** Only for as long as every original is in its place. */
  discard(): void {
    if (this.#isMade) orUndefined(() => removeTree(this.#directory));
    this.#isMade = false;
  }

  /** Gives a sentence for each backup of a command that was interrupted before it could name it. */
  finish(): string[] {
    const all = listIfPresent(this.#parent).map(({ name }) => join(this.#parent, name));
    const unfinished = all.filter((directory) => exists(join(directory, UNFINISHED)));
    for (const directory of unfinished) removeFile(join(directory, UNFINISHED));
    return unfinished
      .filter((directory) => directory !== this.#directory)
      .map((directory) => `An earlier attempt was interrupted. Its backup is in ${quote(directory)}.`);
  }

  #prepare(side: HomeSide, place: string): string {
    if (!this.#isMade) {
      makeDirectories(this.#directory, OWNER_ALL);
      this.#isMade = true;
      createFile(join(this.#directory, UNFINISHED), "");
    }
    makeDirectories(dirname(this.pathOf(side, place)), OWNER_ALL);
    return this.pathOf(side, place);
  }

  #sync(directories: Iterable<string>): void {
    const all = new Set<string>();
    const top = dirname(dirname(this.#parent));
    for (const directory of directories) for (let at = directory; isWithin(at, top); at = dirname(at)) all.add(at);
    for (const directory of all) syncDirectory(directory);
  }
}
