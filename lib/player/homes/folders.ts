// Divides a game's stored data into the folders that are merged, each as a whole.

import { listDirectory, realPath } from "../../sys/files.ts";
import { isWithin, join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { gameFolderOf } from "./game-folder.ts";
import { placeInHome } from "./location.ts";
import { belongsToOtherProgram } from "./not-saves.ts";
import { entriesOf, hasContent, type SaveEntry, statusIfPresent } from "./save-files.ts";

/** A game folder, or a file that lies in none. */
export interface Folder {
  /** Relative to the private home or to the write layer. */
  readonly place: string;
  readonly stored: string;
  /** Where it goes. A link at this path is the player's, and has been followed. */
  readonly real: string;
  readonly entries: readonly SaveEntry[];
}

/** The game folders and single files at or below `place`. */
export function placesIn(home: string, place: string, isLeftOut: (place: string) => boolean): string[] {
  if (gameFolderOf(place) !== undefined || statusIfPresent(join(home, place))?.type !== "directory") return [place];
  const inner = listDirectory(join(home, place)).map(({ name }) => join(place, name));
  return inner.filter((each) => !isLeftOut(each)).flatMap((each) => placesIn(home, each, isLeftOut));
}

/** Gives `undefined` where there is nothing to merge. `top` has no link in it. */
export function readFolder(top: string, place: string, target: string): Folder | undefined {
  const [stored, real] = [join(top, place), realPath(target) ?? target];
  // The player may have linked the real folder to the private one.
  if (isWithin(real, stored)) return undefined;
  const entries = entriesOf(stored);
  return entries.some(hasContent) ? { place, stored, real, entries } : undefined;
}

/** A moved XDG directory gives other programs' settings a second name, so the target is looked at as well. */
export function reachesOtherProgram({ place, real, entries }: Folder, environment: Environment): boolean {
  if (belongsToOtherProgram(place)) return true;
  return entries.some(({ path }) => {
    const target = placeInHome(join(real, path), environment);
    return target !== undefined && target !== join(place, path) && belongsToOtherProgram(target);
  });
}
