// Finds the folders of the real home in which a Linux game saves.

import { requireHome } from "../../game-container/home.ts";
import type { AppInfo } from "../../steam/app-info.ts";
import { type CloudFolder, cloudFolders } from "../../steam/cloud.ts";
import { simplifiedTitle } from "../../steam/games.ts";
import { withoutPathCheck } from "../../sys/path-check.ts";
import { basename, dirname, isWithin, join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { USER_DIRECTORIES, userDirectory } from "../../sys/user.ts";
import { gameFolderOf } from "../homes/game-folder.ts";
import { belongsToOtherProgram } from "../homes/not-saves.ts";
import { engineFacts, type UnityNames } from "./engines.ts";
import type { HomeFolder, HomeIndex } from "./home-index.ts";

/** All that is known of a game. */
export interface KnownGame {
  readonly title: string | undefined;
  readonly directory: string | undefined;
  readonly app: AppInfo | undefined;
  /** The directory of a shortcut may hold any number of other programs. */
  readonly isShortcut: boolean;
}

export interface SaveFolder extends HomeFolder {
  /** A folder of Steam Cloud's or Unity's is made if it is missing. One that has the game's name exists. */
  readonly source: "cloud" | "unity" | "name";
}

export interface Saves {
  readonly folders: readonly SaveFolder[];
  /** Whether Steam Cloud syncs files that lie in no folder of the game's own, which no mount can share. */
  readonly needsWholeHome: boolean;
  readonly areInGameDirectory: boolean;
}

const WHOLE_HOME = [".", ".config", ".local", ".local/share"];
const SHORTEST_TELLING_NAME = 3;
/** Programs have such names, and folders that are not theirs do too. */
const COMMON_NAME =
  /^(game|games|start|run|runner|launch|launcher|play|main|client|app|bin|linux|data|engine|default|config|cache|logs?|saves?|mods|java|mono|python|love|user|profiles?|settings|storage)(32|64)?$/;
/** Unity is known to keep these characters. What it makes of others is not known. */
const PLAIN_UNITY_NAME = /^[\w .-]+$/;

function baseOf(root: CloudFolder["root"], environment: Environment): HomeFolder {
  const home = requireHome(environment);
  if (root !== "config" && root !== "data") return { path: home, place: "." };
  return { path: userDirectory(environment, root) ?? home, place: USER_DIRECTORIES[root].inHome };
}

/** A rule often names only a part of the game's folder. */
function widened({ root, path }: CloudFolder, environment: Environment): SaveFolder {
  const base = baseOf(root, environment);
  const named = join(base.place, path, ".");
  const place = gameFolderOf(named) ?? named;
  const below = base.place === "." ? place : place.slice(base.place.length);
  return { path: join(base.path, below, "."), place, source: "cloud" };
}

function unityFolders({ company, product }: UnityNames, index: HomeIndex, environment: Environment): SaveFolder[] {
  const base = baseOf("config", environment);
  const [path = "", place = ""] = [base.path, base.place].map((top) => join(top, "unity3d", company, product));
  const existing = index
    .named(product)
    .filter((folder) => simplifiedTitle(dirname(folder.place)) === simplifiedTitle(dirname(place)));
  const expected = PLAIN_UNITY_NAME.test(company + product) ? [{ path, place }] : [];
  return (existing.length > 0 ? existing : expected).map((folder) => ({ ...folder, source: "unity" }));
}

function isTelling(name: string): boolean {
  const simple = simplifiedTitle(name);
  return simple.length >= SHORTEST_TELLING_NAME && !COMMON_NAME.test(simple);
}

export function foldersNamed(names: readonly (string | undefined)[], index: HomeIndex): SaveFolder[] {
  const found = new Set<HomeFolder>();
  for (const name of names) {
    if (name === undefined) continue;
    const folders = index.named(name);
    if (folders.length > 0 && isTelling(name)) for (const folder of folders) found.add(folder);
  }
  // A folder with the game's name is worth waiting for, should it be on a slow mount.
  const existing = [...found].filter(({ path }) => withoutPathCheck(() => index.hasDirectory(path)));
  return existing.map((folder) => ({ ...folder, source: "name" }));
}

/** Of two folders for one place the first stays, and none stays that lies in another. */
export function outermost<Folder extends HomeFolder>(folders: readonly Folder[]): Folder[] {
  return folders.filter(
    ({ place }, at) =>
      !folders.some((other, otherAt) => (other.place === place ? otherAt < at : isWithin(place, other.place))),
  );
}

export function findSaves(game: KnownGame, index: HomeIndex, environment: Environment): Saves {
  const { title, app, isShortcut } = game;
  const directory = game.directory?.startsWith("/") ? game.directory : undefined;
  const rules = app ? cloudFolders(app.cloudRules, "linux") : [];
  const cloud = rules.filter(({ root }) => root !== "game").map((rule) => widened(rule, environment));
  const engine = directory === undefined ? { unity: [], names: [] } : engineFacts(directory);
  const programs = (app?.programs ?? []).map((program) => basename(program).replace(/\..*/s, ""));
  const names = isShortcut
    ? [title]
    : [title, app?.name, directory && basename(directory), ...programs, ...engine.names];
  // The game's own directory may have its name too, and is in sight anyway.
  const isInstallation = ({ path }: HomeFolder): boolean => directory !== undefined && isWithin(directory, path);
  const folders = [
    ...cloud.filter(({ place }) => !WHOLE_HOME.includes(place)),
    ...engine.unity.flatMap((each) => unityFolders(each, index, environment)),
    ...foldersNamed(names, index).filter((folder) => !isInstallation(folder)),
  ];
  return {
    folders: outermost(folders.filter(({ place }) => !belongsToOtherProgram(place))),
    needsWholeHome: cloud.some(({ place }) => WHOLE_HOME.includes(place)),
    areInGameDirectory: rules.some(({ root }) => root === "game"),
  };
}
