// The home of Flatpak's Steam. Its sandbox has ~/.var/app/ID in the place of ~, and under its own name as well.
// So a path that was stored there, also as the text of a link, may name the real home and mean that folder.

import { readLink, realPath } from "../sys/files.ts";
import { isInFlatpak } from "../sys/flatpak.ts";
import { components, dirname, isAbsolute, isWithin, join, relative } from "../sys/paths.ts";
import type { Environment } from "../sys/self.ts";
import { exists, isDirectory } from "../sys/status.ts";
import { homeDirectory, USER_DIRECTORIES } from "../sys/user.ts";
import { FLATPAK_STEAM_ID, grantedFolders } from "./flatpak-app.ts";

export const FLATPAK_HOME = `.var/app/${FLATPAK_STEAM_ID}`;
/** MAXSYMLINKS in the kernel. */
const MOST_LINKS = 40;
/** Nothing can be read or made below it. */
const NOWHERE = "/dev/null";

const homesByEnvironment = new WeakMap<Environment, FlatpakHome>();

/** Gives `undefined` if there is no link on the way. */
function withFirstLinkFollowed(path: string): string | undefined {
  let walked = "/";
  for (const name of components(path)) {
    walked = join(walked, name);
    const text = readLink(walked);
    if (text !== undefined) return join(isAbsolute(text) ? "/" : dirname(walked), text, relative(walked, path), ".");
  }
  return undefined;
}

export class FlatpakHome {
  /** Spelled so that it is right both on the host and in the sandbox. */
  readonly path: string;
  /** Without links. */
  readonly realPath: string;
  /** With it, homes, saves, profiles and logs are found where a Vessel in the sandbox keeps them. */
  readonly environment: Environment;
  readonly #userHomes: readonly string[];
  readonly #granted: readonly string[];

  constructor(userHome: string, outer: Environment) {
    this.path = join(userHome, FLATPAK_HOME);
    this.realPath = realPath(this.path) ?? this.path;
    this.#userHomes = [userHome, realPath(userHome) ?? userHome];
    this.#granted = grantedFolders(userHome, outer);
    const folders = Object.values(USER_DIRECTORIES).map(
      ({ variable, inHome }) => [variable, this.locate(join(this.path, inHome))] as const,
    );
    this.environment = new Map([...outer, ["HOME", this.path], ...folders]);
    homesByEnvironment.set(this.environment, this);
  }

  /** Respells an absolute path, and follows no link. */
  translate(path: string): string {
    if ([this.path, this.realPath, ...this.#granted].some((folder) => isWithin(path, folder))) return path;
    const userHome = this.#userHomes.find((each) => isWithin(path, each));
    return userHome === undefined ? path : join(this.path, relative(userHome, path), ".");
  }

  /** Follows links as the sandbox does. The result has none and need not exist. A loop gives `undefined`. */
  resolve(path: string): string | undefined {
    let current = join(path, ".");
    for (let count = 0; count < MOST_LINKS; count++) {
      current = this.translate(current);
      if (isWithin(current, this.path)) current = join(this.realPath, relative(this.path, current), ".");
      const next = withFirstLinkFollowed(current);
      if (next === undefined) return current;
      current = next;
    }
    return undefined;
  }

  /** A link to its own place in the real home is a loop in the sandbox, and must lead nowhere on the host too. */
  locate(path: string): string {
    return this.resolve(path) ?? join(NOWHERE, path);
  }

  /** Whether a program in the sandbox finds this file. */
  shows(path: string): boolean {
    if (isInFlatpak()) return exists(path);
    const found = this.locate(path);
    const folders = [this.realPath, ...this.#granted.map((folder) => realPath(folder) ?? folder)];
    return exists(found) && folders.some((folder) => isWithin(found, folder));
  }
}

export function findFlatpakHome(environment: Environment): FlatpakHome | undefined {
  const home = homeDirectory(environment);
  return home !== undefined && isDirectory(join(home, FLATPAK_HOME)) ? new FlatpakHome(home, environment) : undefined;
}

/** The one whose `environment` this is. */
export function flatpakHomeOf(environment: Environment): FlatpakHome | undefined {
  return homesByEnvironment.get(environment);
}

/** A path that leads us where `path` leads the games of this environment. */
export function reachablePath(path: string, environment: Environment): string {
  return flatpakHomeOf(environment)?.locate(path) ?? path;
}
