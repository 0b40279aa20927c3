// Games keep saves wherever they like, but mostly in a folder named after themselves.

import { requireHome } from "../../container/home.ts";
import { type SteamGame, simplifiedTitle } from "../../steam/games.ts";
import { listIfPresent } from "../../sys/files.ts";
import { basename, join } from "../../sys/path-names.ts";
import type { Environment } from "../../sys/self.ts";
import { userDirectory } from "../../sys/user.ts";

const SHORTEST_TELLING_NAME = 3;

function foldersIn(directory: string): string[] {
  const entries = listIfPresent(directory).filter(({ type }) => type === "directory" || type === "symlink");
  return entries.map(({ name }) => join(directory, name));
}

export function likelySaves(key: string, game: SteamGame | undefined, environment: Environment): string[] {
  const home = requireHome(environment);
  const bases = [userDirectory(environment, "data") ?? home, userDirectory(environment, "config") ?? home];
  // Many are one level down, below their maker's name, and Unity's two.
  const makers = [...bases, join(bases[1] ?? home, "unity3d"), join(home, "Documents")].flatMap(foldersIn);
  const folders = [...foldersIn(home), ...makers, ...makers.flatMap(foldersIn)];
  const titles = (game ? [game.name, basename(game.directory)] : [key]).map(simplifiedTitle);
  const telling = titles.filter((title) => title.length >= SHORTEST_TELLING_NAME);
  return [...new Set(folders)].filter((folder) => telling.includes(simplifiedTitle(basename(folder))));
}
