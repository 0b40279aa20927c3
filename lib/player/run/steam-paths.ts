// Steam's "Legacy Runtime" sets SteamAppId, but none of the variables that name the game's directories.

import type { Share } from "../../game-container/settings.ts";
import { avoidingUnusedMounts } from "../../game-container/unused-mounts.ts";
import { orUndefined } from "../../sys/errno.ts";
import { workingDirectory } from "../../sys/files.ts";
import { dirname, join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { exists } from "../../sys/status.ts";
import { absoluteVariable } from "../../sys/user.ts";
import { linkedFolders } from "../saves/linked-folders.ts";
import { steamRootOf } from "../steam-root.ts";

const GAME_DIRECTORY = /^\/.*?\/steamapps\/common\/[^/]+/is;

/** The game's, and those of the tools that start it. Steam's manifest is read only if no path tells. */
async function installedDirectories(
  appId: string,
  command: readonly string[],
  environment: Environment,
): Promise<string[]> {
  const paths = [orUndefined(workingDirectory) ?? "", ...command];
  const found = paths.flatMap((path) => GAME_DIRECTORY.exec(path)?.[0] ?? []);
  if (found.length > 0) return found;
  const root = steamRootOf(environment);
  if (!exists(root)) return [];
  const { findGame } = await import("../../steam/games.ts");
  return [findGame({ root, packaging: "native" }, appId)?.directory ?? []].flat();
}

/** What the missing variables would have shared, and the folders that the game's directory links to. */
export async function unnamedSteamShares(
  appId: string,
  command: readonly string[],
  environment: Environment,
): Promise<Share[]> {
  return avoidingUnusedMounts({ command, environment }, () => findShares(appId, command, environment));
}

async function findShares(appId: string, command: readonly string[], environment: Environment): Promise<Share[]> {
  const games = environment.get("STEAM_COMPAT_INSTALL_PATH")
    ? []
    : await installedDirectories(appId, command, environment);
  const ofLibrary = games.flatMap((game) =>
    [`shadercache/${appId}`, `workshop/content/${appId}`].map((path) => join(dirname(dirname(game)), path)),
  );
  const userData = environment.get("STEAM_COMPAT_CLIENT_INSTALL_PATH")
    ? []
    : [join(steamRootOf(environment), "userdata")];
  const unnamed = [...new Set([...games, ...ofLibrary, ...userData])].filter(exists);
  const directory = absoluteVariable(environment, "STEAM_COMPAT_INSTALL_PATH") ?? games[0];
  const linked = directory === undefined ? [] : await linkedFolders(directory, environment);
  return [...unnamed.map((path): Share => ({ path, access: "rw" })), ...linked];
}
