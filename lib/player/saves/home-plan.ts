// Which home a Steam game gets and why, as "steam enable" and "steam games" tell it.

import { holdsContent } from "../../game-container/covered-files.ts";
import type { AppInfo } from "../../steam/app-info.ts";
import { reachablePath } from "../../steam/flatpak-home.ts";
import { usesProton } from "../../steam/game-facts.ts";
import type { InstalledGame } from "../../steam/games.ts";
import { listIfPresent } from "../../sys/files.ts";
import { memoize } from "../../sys/memo.ts";
import { join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { exists } from "../../sys/status.ts";
import { exportedFolders, exportedKeys, exportTarget } from "../homes/export-record.ts";
import { formerKey, homesDirectory, keyOfHome, privateHome } from "../places.ts";
import type { Choices } from "../profiles/choices.ts";
import { findSaves, outermost, type Saves } from "./folders.ts";
import type { HomeFolder, HomeIndex } from "./home-index.ts";

export interface HomePlan {
  readonly home: "private" | "real";
  /** As a clause. */
  readonly homeReason: string;
  /** The folders of the real home that the game gets with a private one. */
  readonly saves: readonly string[];
  /** Why saves may be out of sight in a private home, as a clause. */
  readonly savesProblem?: string | undefined;
}

export interface HomePlanInput {
  readonly game: InstalledGame;
  readonly app: AppInfo | undefined;
  /** From its profiles and its launch options. */
  readonly choices: Choices;
  readonly isEnabled: boolean;
  readonly wasPlayed: boolean;
}

export const SAVES_NOT_FOUND = "it was played before, and Vessel cannot find its saves";

const NO_FOLDER = "Steam Cloud syncs files that are not in a folder of its own";

/** Most games of a large library have no private home and no export, and two listings tell which. */
const keysWithHome = memoize(
  (environment: Environment) => new Set(listIfPresent(homesDirectory(environment)).map(({ name }) => keyOfHome(name))),
);
const keysWithExports = memoize((environment: Environment) => new Set(exportedKeys(environment)));

function hasPrivateFiles(key: string, environment: Environment): boolean {
  const keys = keysWithHome(environment);
  if (!keys.has(key) && !keys.has(formerKey(key) ?? key)) return false;
  return holdsContent(join(reachablePath(privateHome(environment, key), environment), "."));
}

function exportedSaves(key: string, environment: Environment): HomeFolder[] {
  const places = keysWithExports(environment).has(key) ? exportedFolders(key, environment) : [];
  return places.map((place) => ({ place, path: exportTarget(place, environment) }));
}

function reasonForPrivateHome(
  saves: Saves,
  key: string,
  wasPlayed: boolean,
  environment: Environment,
): string | undefined {
  if (saves.folders.some(({ source }) => source === "cloud")) return "Steam Cloud lists its save folders";
  if (saves.folders.some(({ path }) => exists(reachablePath(path, environment)))) return "its saves were found";
  if (saves.areInGameDirectory) return "it saves in its own directory";
  if (hasPrivateFiles(key, environment)) return "it already has files there";
  return wasPlayed ? undefined : "it has not been played yet";
}

export function planHome(input: HomePlanInput, index: HomeIndex, environment: Environment): HomePlan {
  const { game, app, choices, isEnabled, wasPlayed } = input;
  const real = (homeReason: string): HomePlan => ({ home: "real", homeReason, saves: [] });
  if (choices.shareHome) return real("share-home is set for it");
  if (usesProton(game, app))
    return { home: "private", homeReason: "Proton keeps its saves in Steam's library", saves: [] };

  const found = findSaves(
    { title: game.name, directory: game.directory, app, isShortcut: game.kind === "shortcut" },
    index,
    environment,
  );
  const isOverruled = choices.shareHome === false;
  if (found.needsWholeHome && !isOverruled) return real(NO_FOLDER);
  const key = choices.name ?? game.appId;
  const reason = reasonForPrivateHome(found, key, wasPlayed, environment);
  // The choice is made when the game is enabled. Later it counts as played because of its launches through Vessel.
  if (reason === undefined && !isOverruled && !isEnabled) return real(SAVES_NOT_FOUND);
  return {
    home: "private",
    homeReason: isOverruled ? "you chose that" : (reason ?? "it was enabled with one"),
    savesProblem: (found.needsWholeHome && NO_FOLDER) || (reason === undefined ? SAVES_NOT_FOUND : undefined),
    saves: outermost([...found.folders, ...exportedSaves(key, environment)]).map(({ path }) => path),
  };
}
