// Makes readdir(3) give files in a chosen order. File systems list by age, by its reverse or by a hash of the name.
import { tryHardLink } from "./copy.ts";
import { closing, O_DIRECTORY, O_RDONLY, open } from "./descriptors.ts";
import { readUnsortedEntries, removeFile } from "./files.ts";
import { join } from "./paths.ts";

/** It takes about as many names for each file as there are files. */
const MOST_NAMES = 20_000;

/** One name for each of `count` files, if the listing has such a series. `files` tells whose name each is. */
function seriesIn(directory: string, files: ReadonlyMap<string, number>, count: number): string[] | undefined {
  const series: string[] = [];
  for (const { name } of closing(open(directory, O_RDONLY | O_DIRECTORY), readUnsortedEntries)) {
    if (files.get(name) === series.length) series.push(name);
  }
  return series.length === count ? series : undefined;
}

/**
 * Gives the files further names until some are listed in the order of `names`, and keeps only those, which it returns.
 * A name keeps its beginning and its extension. Where no order can be had, `names` stay.
 */
export function renameIntoOrder(directory: string, names: readonly string[]): readonly string[] {
  const files = new Map(names.map((name, index) => [name, index]));
  const addNames = (round: number): boolean =>
    names.every((name, index) => {
      const further = name.replace(/(\.[^.]*)?$/, `.${round}$1`);
      const isLinked = tryHardLink(join(directory, name), join(directory, further)) === 0;
      if (isLinked) files.set(further, index);
      return isLinked;
    });
  let series = seriesIn(directory, files, names.length);
  for (let round = 1; !series && files.size < MOST_NAMES && addNames(round); round++) {
    series = seriesIn(directory, files, names.length);
  }
  const kept = series ?? names;
  for (const name of files.keys()) if (!kept.includes(name)) removeFile(join(directory, name));
  return kept;
}
