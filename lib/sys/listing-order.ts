// Makes readdir(3) give files in a chosen order. File systems list by age, by its reverse or by a hash of the name.
import { closing, O_DIRECTORY, O_RDONLY, O_WRONLY, open, writeAll } from "./descriptors.ts";
import { createFile, readUnsortedEntries } from "./files.ts";
import { join } from "./paths.ts";

/**
 * Creates a file for each of `contents`, and returns their names. The files are made first, and are then filled in the
 * order in which they are listed. So the number in a name says nothing about its place.
 */
export function createInOrder(directory: string, extension: string, contents: readonly string[]): string[] {
  const made = new Set(contents.map((_, index) => `${index}${extension}`));
  for (const name of made) createFile(join(directory, name), "");
  const listed = closing(open(directory, O_RDONLY | O_DIRECTORY), readUnsortedEntries);
  const names = listed.map(({ name }) => name).filter((name) => made.has(name));
  for (const [index, name] of names.entries())
    closing(open(join(directory, name), O_WRONLY), (fd) => writeAll(fd, contents[index] ?? ""));
  return names;
}
