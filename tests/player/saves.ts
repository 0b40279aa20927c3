// Saves of chosen ages in a game's private home and in the real one.
import { existsSync, readdirSync, readFileSync, utimesSync } from "node:fs";
import { join, relative } from "node:path";

export const PRIVATE = "home/.var/app/vessel.game";
export const BACKUPS = "home/.local/share/vessel/backups/game";

/** `files` has a content and a time for each path below `top`. */
export function writeSaves(box, top, files) {
  for (const [path, [content, time]] of Object.entries(files))
    utimesSync(box.write(join(top, path), content), time, time);
}

/** The content of each regular file below `top`, by its path. */
export function filesIn(box, top) {
  if (!existsSync(box.path(top))) return {};
  const files = readdirSync(box.path(top), { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const paths = files.map(({ parentPath, name }) => join(parentPath, name));
  return Object.fromEntries(paths.map((path) => [relative(box.path(top), path), readFileSync(path, "utf8")]));
}

/** The folder of a backup that a command has named. */
export function namedBackup(text) {
  return /kept in "([^"]*)"/.exec(text)[1];
}
