// Where each game's data is kept. A game's key is its Steam app id, or the name that the player gave it.

import { privateHomeOf, requireHome, steamAppName } from "../game-container/home.ts";
import { flatpakHomeOf, reachablePath } from "../steam/flatpak-home.ts";
import { readLink, realPath } from "../sys/files.ts";
import { isInFlatpak } from "../sys/flatpak.ts";
import { join } from "../sys/paths.ts";
import type { Environment } from "../sys/self.ts";
import { exists } from "../sys/status.ts";
import { type USER_DIRECTORIES, userDirectory } from "../sys/user.ts";

const STEAM_HOME_PREFIX = steamAppName("");
/** Flatpak's apps are in the same directory, and must not be taken for ours. */
const NAMED_HOME_PREFIX = "vessel.";

/** A shortcut's 64-bit game id has its app id in the upper half, and this in the lower. */
const SHORTCUT_MARK = 0x02000000n;
const HALF = 32n;

export function appIdOfGameId(id: string): string {
  const isShortcut = id.length > 10 && BigInt.asUintN(Number(HALF), BigInt(id)) === SHORTCUT_MARK;
  return isShortcut ? String(BigInt(id) >> HALF) : id;
}

/** Vessel 0.1 knew a shortcut by its game id. The app ids of shortcuts have ten digits. */
export function formerKey(key: string): string | undefined {
  return /^\d{10}$/.test(key) ? String((BigInt(key) << HALF) | SHORTCUT_MARK) : undefined;
}

function storedPath(key: string, pathOf: (name: string) => string): string {
  const former = formerKey(key);
  return former !== undefined && !exists(pathOf(key)) && exists(pathOf(former)) ? pathOf(former) : pathOf(key);
}

function vesselDirectory(environment: Environment, kind: keyof typeof USER_DIRECTORIES): string {
  return reachablePath(join(userDirectory(environment, kind) ?? requireHome(environment), "vessel"), environment);
}

/**
 * If the player has moved ~/.var or ~/.var/app, Flatpak repeats that link in Steam's home. In the sandbox it leads to
 * a folder in memory, where saves would last only until Steam exits.
 */
function hasFlatpakLink(environment: Environment): boolean {
  if (!flatpakHomeOf(environment) && !isInFlatpak()) return false;
  return [".var", ".var/app"].some((place) => readLink(join(requireHome(environment), place)) !== undefined);
}

export function homesDirectory(environment: Environment): string {
  if (hasFlatpakLink(environment)) return join(vesselDirectory(environment, "data"), "homes");
  return reachablePath(privateHomeOf("", environment), environment);
}

/** A Steam game's is where pressure-vessel has it, so that either tool finds the other's saves. */
export function privateHome(environment: Environment, key: string): string {
  const pathOf = (name: string): string =>
    join(homesDirectory(environment), /^\d+$/.test(name) ? steamAppName(name) : NAMED_HOME_PREFIX + name);
  return storedPath(key, pathOf);
}

/** Without links, as the home itself may be one. Gives `undefined` if the game has none. */
export function existingPrivateHome(environment: Environment, key: string): string | undefined {
  return realPath(reachablePath(privateHome(environment, key), environment));
}

export function modLayer(environment: Environment, key: string): string {
  return storedPath(key, (name) => join(layersDirectory(environment), name));
}

/** Gives `undefined` for a directory that is not a game's home. */
export function keyOfHome(name: string): string | undefined {
  const isNumber = (prefix: string): boolean => /^\d+$/.test(name.slice(prefix.length));
  if (name.startsWith(STEAM_HOME_PREFIX) && isNumber(STEAM_HOME_PREFIX)) return name.slice(STEAM_HOME_PREFIX.length);
  if (!name.startsWith(NAMED_HOME_PREFIX) || isNumber(NAMED_HOME_PREFIX)) return undefined;
  return name.slice(NAMED_HOME_PREFIX.length) || undefined;
}

/** Holds, by key, what each game wrote to its own directory while mods were laid over it. */
export function layersDirectory(environment: Environment): string {
  return join(vesselDirectory(environment, "data"), "layers");
}

export function logsDirectory(environment: Environment): string {
  return join(vesselDirectory(environment, "state"), "logs");
}

export function profilesFile(environment: Environment): string {
  return reachablePath(join(vesselDirectory(environment, "config"), "config.toml"), environment);
}
