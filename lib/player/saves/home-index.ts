// The folders of the real home that could be a game's, by their names.

import { requireHome } from "../../game-container/home.ts";
import { reachablePath } from "../../steam/flatpak-home.ts";
import { simplifiedTitle } from "../../steam/games.ts";
import { listIfPresent } from "../../sys/files.ts";
import { join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { isDirectory } from "../../sys/status.ts";
import { userDirectory } from "../../sys/user.ts";
import { userFolders } from "../../sys/user-folders.ts";
import { gameFolderOf } from "../homes/game-folder.ts";
import { placeInHome } from "../homes/location.ts";

/** A folder of the real home, and its place in a private one. */
export interface HomeFolder {
  readonly path: string;
  readonly place: string;
}

/** Ren'Py ends the name in a time stamp, and some ports in a platform. */
const SUFFIX = /(-\d{6,}|[-_ .]?(linux|steam))$/i;
/** At most this many of a folder's entries can be games of one maker. A folder with more is some program's data. */
const MOST_GAMES_OF_A_MAKER = 200;
const DEEPEST_LEVEL = 4;
const HOLDS_NO_SAVES =
  /^(\.cache|\.var|\.gvfs|\.steam|Desktop|Downloads|Music|Pictures|Videos|\.local\/share\/(Steam|Trash|icons|fonts))$/;

export class HomeIndex {
  readonly #environment: Environment;
  readonly #byName = new Map<string, HomeFolder[]>();
  readonly #listed = new Set<string>();

  constructor(environment: Environment) {
    this.#environment = environment;
    const home = requireHome(environment);
    const documents = userFolders(home, environment).get("xdg-documents") ?? home;
    // Where an XDG directory is moved, most games follow it, and so it goes first.
    const moved = [userDirectory(environment, "data"), userDirectory(environment, "config")];
    for (const base of [...moved.map((path) => path ?? home), home, documents]) this.#addEntries(base, 0, true);
  }

  /** Letter case, spaces and punctuation do not count. */
  named(name: string): readonly HomeFolder[] {
    return this.#byName.get(simplifiedTitle(name)) ?? [];
  }

  hasDirectory(path: string): boolean {
    return isDirectory(reachablePath(path, this.#environment));
  }

  #addEntries(directory: string, level: number, isCollection: boolean): void {
    const place = placeInHome(directory, this.#environment);
    if (place === undefined || this.#listed.has(directory) || level > DEEPEST_LEVEL) return;
    this.#listed.add(directory);
    const entries = listIfPresent(reachablePath(directory, this.#environment));
    if (!isCollection && entries.length > MOST_GAMES_OF_A_MAKER) return;
    for (const { name, type } of entries) {
      if (type !== "directory" && type !== "symlink") continue;
      const folder = { path: `${directory}/${name}`, place: join(place, name) };
      if (!isCollection) this.#add(name, folder);
      else this.#addFromCollection(name, folder, type === "directory", level);
    }
  }

  #addFromCollection(name: string, folder: HomeFolder, isPlainDirectory: boolean, level: number): void {
    const { path, place } = folder;
    if (HOLDS_NO_SAVES.test(place)) return;
    const isCollection = gameFolderOf(place) === undefined;
    if (!isCollection) this.#add(name, folder);
    // A visible folder of the home is the player's own, and may be a mount that has stopped answering.
    const mayBeMaker = isPlainDirectory && (place.startsWith(".") || place.includes("/"));
    if (isCollection ? this.hasDirectory(path) : mayBeMaker) this.#addEntries(path, level + 1, isCollection);
  }

  #add(name: string, folder: HomeFolder): void {
    for (const key of new Set([name, name.replace(SUFFIX, "")].map(simplifiedTitle))) {
      if (!this.#byName.get(key)?.push(folder)) this.#byName.set(key, [folder]);
    }
  }
}
