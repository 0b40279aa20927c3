// Keeps a game's saves where Steam and a launch without Vessel find them. It is worked out anew at each launch.

import { attempt, VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { readAppInfo } from "../../steam/app-info.ts";
import { findGame, findShortcuts, type InstalledGame } from "../../steam/games.ts";
import type { SteamInstallation } from "../../steam/installations.ts";
import { isShortcutId } from "../../steam/shortcuts.ts";
import { makeDirectories, realPath } from "../../sys/files.ts";
import type { Environment } from "../../sys/self.ts";
import { exists } from "../../sys/status.ts";
import { absoluteVariable } from "../../sys/user.ts";
import { steamRootOf } from "../steam-root.ts";
import { findSaves, type KnownGame, type Saves } from "./folders.ts";
import { HomeIndex } from "./home-index.ts";

function installedGame(
  installation: SteamInstallation,
  appId: string,
  directory: string | undefined,
): InstalledGame | undefined {
  const shortcuts = isShortcutId(appId) ? findShortcuts(installation, () => {}) : [];
  return shortcuts.find((shortcut) => shortcut.appId === appId) ?? findGame(installation, appId, directory);
}

function knownGame(appId: string, environment: Environment): KnownGame {
  const root = realPath(steamRootOf(environment));
  const directory = absoluteVariable(environment, "STEAM_COMPAT_INSTALL_PATH");
  const game = root === undefined ? undefined : installedGame({ root, packaging: "native" }, appId, directory);
  return {
    title: game?.name,
    isShortcut: game?.kind === "shortcut",
    directory: directory ?? game?.directory,
    app: root === undefined ? undefined : readAppInfo(root, appId, environment),
  };
}

export function savesAtLaunch(appId: string, environment: Environment): Saves {
  return findSaves(knownGame(appId, environment), new HomeIndex(environment), environment);
}

/** If it cannot be made, the game saves in its private home, and the player is told. */
export function createSaveFolder(path: string): void {
  if (exists(path)) return;
  try {
    attempt(`Cannot create the game's folder ${quote(path)}`, { code: "SAVES_FAILED" }, () => makeDirectories(path));
  } catch (error) {
    if (!(error instanceof VesselError)) throw error;
    log.warning(`${error.message}\nIts saves stay in the private home, where Steam Cloud does not see them`);
  }
}
