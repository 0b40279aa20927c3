// Makes readdir(3) give files in a chosen order. File systems list by age, by its reverse or by a hash of the name.
import { tryHardLink } from "./copy.ts";
import { closing, O_DIRECTORY, O_RDONLY, O_WRONLY, open, writeAll } from "./descriptors.ts";
import { createFile, readUnsortedEntries, removeFile } from "./files.ts";
import { join } from "./paths.ts";

/** Finding names that also sort in the listing's order takes about as many tries for each file as there are files. */
const MOST_SORTED_FILES = 8;
const MOST_ROUNDS = 64;

function listedNames(directory: string): string[] {
  return closing(open(directory, O_RDONLY | O_DIRECTORY), readUnsortedEntries).map(({ name }) => name);
}

/** One name for each of `count` files in turn, if the listing has such a series. `files` tells whose name each is. */
function seriesIn(directory: string, files: ReadonlyMap<string, number>, count: number): string[] | undefined {
  const series: string[] = [];
  for (const name of listedNames(directory)) if (files.get(name) === series.length) series.push(name);
  return series.length === count ? series : undefined;
}

/** Gives the files further names until some are listed in the order of `names`, and keeps only those, or else `names`. */
function renameIntoOrder(directory: string, names: readonly string[]): readonly string[] {
  const files = new Map(names.map((name, index) => [name, index]));
  let series = seriesIn(directory, files, names.length);
  for (let round = 1; !series && round <= MOST_ROUNDS; round++) {
    for (const [index, name] of names.entries()) {
      const further = name.replace(".", `.${round}.`);
      if (tryHardLink(join(directory, name), join(directory, further)) === 0) files.set(further, index);
    }
    series = seriesIn(directory, files, names.length);
  }
  const kept = series ?? names;
  for (const name of files.keys()) if (!kept.includes(name)) removeFile(join(directory, name));
  return kept;
}

/**
 * Creates a numbered file for each of `contents`, and returns the names. The files are made first, and are then filled
 * in the order in which they are listed. If they are few, their names sort in that order too, as ls(1) shows them.
 */
export function createInOrder(directory: string, extension: string, contents: readonly string[]): string[] {
  const numbered = contents.map((_, index) => `${index}.${extension}`);
  for (const name of numbered) createFile(join(directory, name), "");
  const made = new Set(numbered.length <= MOST_SORTED_FILES ? renameIntoOrder(directory, numbered) : numbered);
  const names = listedNames(directory).filter((name) => made.has(name));
  for (const [index, name] of names.entries())
    closing(open(join(directory, name), O_WRONLY), (fd) => writeAll(fd, contents[index] ?? ""));
  return names;
}
