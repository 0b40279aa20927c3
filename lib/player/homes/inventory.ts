// The data that games have stored: their private homes, and their writes over mods.

import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { findContainers } from "../../running/find.ts";
import { flatpakSteamHomeOf } from "../../steam/flatpak-app.ts";
import { flatpakHomeOf, reachablePath } from "../../steam/flatpak-home.ts";
import { type InstalledGame, matchGames, selectGame } from "../../steam/games.ts";
import { close } from "../../sys/descriptors.ts";
import { sizeOfTree } from "../../sys/disk-usage.ts";
import { listIfPresent, readTextIfPresent, removeFile } from "../../sys/files.ts";
import { listProcesses, type ProcessFacts } from "../../sys/processes.ts";
import { removeTree } from "../../sys/remove-tree.ts";
import { type Environment, parseEnvironment } from "../../sys/self.ts";
import { isDirectory, isSameFile, statusOf } from "../../sys/status.ts";
import { absoluteVariable } from "../../sys/user.ts";
import { homesDirectory, keyOfHome, layersDirectory, modLayer, privateHome } from "../places.ts";
import { recordPath } from "./export-record.ts";
import { lockLayer } from "./layer-lock.ts";

export interface GameData {
  /** The Steam app id, or the name given with --name. */
  readonly key: string;
  /** `null` where the game has none. */
  readonly home: StoredTree | null;
  readonly modWrites: StoredTree | null;
}

export interface StoredTree {
  readonly path: string;
  readonly bytes: number;
}

function storedTree(path: string, environment: Environment): StoredTree | null {
  return isDirectory(reachablePath(path, environment)) ? { path, bytes: sizeOfTree(path) } : null;
}

export function dataOf(key: string, environment: Environment): GameData {
  const modWrites = storedTree(modLayer(environment, key), environment);
  return { key, home: storedTree(privateHome(environment, key), environment), modWrites };
}

export function keysWithData(environment: Environment): string[] {
  const homes = listIfPresent(homesDirectory(environment)).flatMap(({ name }) => keyOfHome(name) ?? []);
  const layers = listIfPresent(layersDirectory(environment)).map(({ name }) => name);
  const order = (key: string): number => (/^\d+$/.test(key) ? Number(key) : Number.MAX_VALUE);
  return [...new Set([...homes, ...layers])].sort((a, b) => order(a) - order(b) || (a < b ? -1 : 1));
}

/** An app id or a name that has data is itself. Anything else is tried as the title of a Steam game first. */
export function keyFor(wanted: string, games: () => readonly InstalledGame[], stored: readonly string[]): string {
  if (/^\d+$/.test(wanted) || stored.includes(wanted)) return wanted;
  const installed = games();
  return matchGames(installed, wanted).length > 0 ? selectGame(installed, wanted).appId : wanted;
}

/** A game in Flatpak's sandbox has no container of ours around it, and is known by its HOME. */
function sandboxedUserOf(home: string, environment: Environment): ProcessFacts | undefined {
  if (!flatpakHomeOf(environment)) return undefined;
  return listProcesses().find(({ pid }) => {
    if (flatpakSteamHomeOf(pid) === undefined) return false;
    const variables = parseEnvironment(readTextIfPresent(`/proc/${pid}/environ`)?.split("\0") ?? []);
    return reachablePath(absoluteVariable(variables, "HOME") ?? "/", environment) === home;
  });
}

export function requireNotRunning(key: string, action: string, environment: Environment): void {
  const path = reachablePath(privateHome(environment, key), environment);
  const sandboxed = sandboxedUserOf(path, environment);
  if (sandboxed) {
    throw new VesselError(`${action}: the game is running (pid ${sandboxed.pid})`, {
      code: "GAME_RUNNING",
      remedy: "Quit it, or stop it in Steam",
    });
  }
  const home = statusOf(path);
  const user = findContainers().find(
    ({ record }) => record.storage !== undefined && isSameFile(statusOf(record.storage), home),
  );
  if (!user) return;
  throw new VesselError(`${action}: the game is running (pid ${user.holder.pid})`, {
    code: "GAME_RUNNING",
    remedy: `Quit it, or stop it with: vessel stop ${user.holder.pid}`,
  });
}

export function removeData({ key, home, modWrites }: GameData, environment: Environment): void {
  requireNotRunning(key, `Cannot remove the home of ${quote(key)}`, environment);
  const lock = modWrites ? lockLayer(modWrites.path) : undefined;
  const remedy = "If something is mounted there, unmount it; then try again";
  for (const tree of [home, modWrites]) {
    if (tree)
      attempt(`Cannot remove ${quote(tree.path)}`, { code: "HOME_NOT_REMOVED", remedy }, () => removeTree(tree.path));
  }
  removeFile(recordPath(key, environment));
  if (lock !== undefined) close(lock);
}
