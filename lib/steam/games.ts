// Steam's libraries, and the games that are installed in them.

import { VesselError } from "../cli/errors.ts";
import { quote } from "../cli/quote.ts";
import { closestName } from "../cli/suggest.ts";
import { type DirectoryEntry, listIfPresent, realPath } from "../sys/files.ts";
import { memoize } from "../sys/memo.ts";
import { dirname, join } from "../sys/paths.ts";
import { exists } from "../sys/status.ts";
import { readAppInfos } from "./app-info.ts";
import type { FlatpakHome } from "./flatpak-home.ts";
import { findAccounts, type ProblemHandler, type SteamInstallation, unlessDamaged } from "./installations.ts";
import { APPS_DIRECTORIES, appsDirectory, manifestsIn, readManifest } from "./manifests.ts";
import { isAppId } from "./run-options.ts";
import { readShortcuts } from "./shortcuts.ts";
import { damagedFile, readVdfFile } from "./vdf/file.ts";
import { blocksAt, valueIn } from "./vdf/parse.ts";

export interface InstalledGame {
  readonly appId: string;
  readonly name: string;
  /** Where the game's own files are. */
  readonly directory: string;
  readonly library: string;
  /** The root of the installation that knows the game. */
  readonly steamRoot: string;
  /** Demos count as games, and all else that Steam installs as tools. A shortcut is a non-Steam game. */
  readonly kind: "game" | "tool" | "shortcut" | "unknown";
  /** For a shortcut, the ids of the accounts that have it. */
  readonly accounts?: readonly string[];
}

/** Steam installs these as it does games. Most tools also have a toolmanifest.vdf, but not while they download. */
const TOOL_NAME = /^(Steamworks Common Redist|Steam Linux Runtime|Proton (\d|Experimental|Hotfix|Next|.* Runtime$))/;
const TOOL_MANIFEST = "toolmanifest.vdf";
const GAME_TYPES = ["game", "demo"];
const STEAM_VR = "250820";
const MOST_NAMED_MATCHES = 5;

/** The old format has a path under each number, and the new one a block with a "path". */
function listedLibraries(path: string): string[] {
  const [folders] = blocksAt(readVdfFile(path).root, ["libraryfolders"]);
  if (!folders) throw damagedFile(path, 'it has no "libraryfolders" block');
  const numbered = folders.entries.filter(({ key }) => /^\d+$/.test(key));
  return numbered.flatMap((entry) => (entry.kind === "value" ? entry.value : (valueIn(entry, "path")?.value ?? [])));
}

function missingLibrary(path: string): VesselError {
  return new VesselError(`Cannot read the Steam library ${quote(path)}: it has no steamapps directory`, {
    code: "STEAM_LIBRARY_MISSING",
    remedy: "Mount its drive, or remove it in Steam's storage settings",
  });
}

/** Also its steamapps may be a link that leads elsewhere in the sandbox than on the host. */
function libraryInFlatpak(stored: string, flatpak: FlatpakHome): string {
  const library = flatpak.locate(stored);
  const apps = join(library, "steamapps");
  const target = flatpak.locate(apps);
  return target === realPath(apps) ? library : dirname(target);
}

/** Without links, each once. */
export function findLibraries({ root, packaging, flatpak }: SteamInstallation, onProblem: ProblemHandler): string[] {
  const lists = ["config", ...APPS_DIRECTORIES]
    .map((name) => join(root, name, "libraryfolders.vdf"))
    .map((path) => flatpak?.locate(path) ?? path)
    .filter(exists);
  const locate = (path: string): string => (flatpak ? libraryInFlatpak(path, flatpak) : path);
  const stored = lists.flatMap((path) => unlessDamaged(() => listedLibraries(path), onProblem) ?? []);
  const listed = new Set(stored.map(locate));
  // Snap's Steam names its own root by a path that only it can see.
  if (packaging !== "snap") for (const path of listed) if (!appsDirectory(path)) onProblem(missingLibrary(path));
  return [...new Set([locate(root), ...listed].filter(appsDirectory).map((path) => realPath(path) ?? path))];
}

function kindOf(appId: string, type?: string): InstalledGame["kind"] {
  if (appId === STEAM_VR) return "tool";
  if (type === undefined) return "unknown";
  return GAME_TYPES.includes(type) ? "game" : "tool";
}

/** The top of a game's directory. */
export const gameFiles: (directory: string) => readonly DirectoryEntry[] = memoize(listIfPresent);

function hasToolManifest(directory: string, listsFiles: boolean): boolean {
  if (listsFiles) return gameFiles(directory).some(({ name }) => name === TOOL_MANIFEST);
  return exists(join(directory, TOOL_MANIFEST));
}

/** Gives `undefined` for a tool such as Proton. */
function gameIn(
  library: string,
  appId: string,
  steamRoot: string,
  onProblem: ProblemHandler,
  listsFiles = false,
): InstalledGame | undefined {
  const path = manifestsIn(library).get(appId);
  const manifest = path && unlessDamaged(() => readManifest(path), onProblem);
  if (!manifest) return undefined;
  const { installDirectory = appId, name = installDirectory } = manifest;
  const directory = join(dirname(path), "common", installDirectory);
  const isTool = TOOL_NAME.test(name) || hasToolManifest(directory, listsFiles);
  return isTool ? undefined : { appId, name, directory, library, steamRoot, kind: kindOf(appId) };
}

/** A shortcut is in no library, so Steam's root stands for one. */
export function findShortcuts(installation: SteamInstallation, onProblem: ProblemHandler): InstalledGame[] {
  const { root, flatpak } = installation;
  const found = new Map<string, InstalledGame>();
  for (const { id, configFile } of findAccounts(installation)) {
    for (const shortcut of unlessDamaged(() => readShortcuts(configFile), onProblem) ?? []) {
      const { appId, name } = shortcut;
      const directory = flatpak?.translate(shortcut.directory) ?? shortcut.directory;
      const game = found.get(appId) ?? { appId, name, directory, library: root, steamRoot: root, kind: "shortcut" };
      found.set(appId, { ...game, accounts: [...new Set([...(game.accounts ?? []), id])] });
    }
  }
  return [...found.values()];
}

/**
 * In order of app id, with shortcuts, and without Proton and the runtimes. `listsFiles` saves time for a caller that
 * will ask for the `gameFiles` of every game.
 */
export function findGames(
  installation: SteamInstallation,
  onProblem: ProblemHandler,
  listsFiles = false,
): InstalledGame[] {
  const libraries = findLibraries(installation, onProblem);
  const installed = libraries.flatMap((library) =>
    [...manifestsIn(library).keys()].flatMap(
      (appId) => gameIn(library, appId, installation.root, onProblem, listsFiles) ?? [],
    ),
  );
  const apps = readAppInfos(
    installation.root,
    installed.map(({ appId }) => appId),
  );
  const games = installed.map((game) =>
    apps.has(game.appId) ? { ...game, kind: kindOf(game.appId, apps.get(game.appId)?.type) } : game,
  );
  const byId = new Map([...findShortcuts(installation, onProblem), ...games].map((game) => [game.appId, game]));
  return [...byId.values()].sort((a, b) => Number(a.appId) - Number(b.appId));
}

/** Reads the one manifest alone, so it finds no shortcut and does not learn the kind. Damage is passed over. */
export function findGame(
  installation: SteamInstallation,
  appId: string,
  directory?: string,
): InstalledGame | undefined {
  const ignore = (): void => {};
  // Where the game's directory tells its library, no other drive has to wake up.
  const own = directory && realPath(join(directory, "../../.."));
  const game = own && appsDirectory(own) && gameIn(own, appId, installation.root, ignore);
  if (game) return game;
  const libraries = findLibraries(installation, ignore);
  return libraries.flatMap((library) => gameIn(library, appId, installation.root, ignore) ?? []).at(-1);
}

/** Nobody types the ™ in a title, and few its accents or punctuation. */
export function simplifiedTitle(title: string): string {
  const plain = title.replace(/[™®©]/g, "").normalize("NFKD");
  return plain.replace(/[^\p{L}\p{N}]/gu, "").toLowerCase();
}

/** The games with this id, else with this name, else with it in their name. */
export function matchGames(games: readonly InstalledGame[], wanted: string): InstalledGame[] {
  const simple = simplifiedTitle(wanted);
  const tests: ((game: InstalledGame) => boolean)[] = [
    ({ appId }) => appId === wanted,
    ({ name }) => name === wanted,
    ({ name }) => simple !== "" && simplifiedTitle(name) === simple,
    // A mistyped id must not select a game that happens to have those digits in its title.
    ({ name }) => simple !== "" && !isAppId(wanted) && simplifiedTitle(name).includes(simple),
  ];
  const matches = tests.map((test) => games.filter(test)).find((found) => found.length > 0) ?? [];
  return [...new Map(matches.map((game) => [game.appId, game])).values()];
}

export function selectGame(games: readonly InstalledGame[], wanted: string): InstalledGame {
  const matches = matchGames(games, wanted);
  const [game] = matches;
  if (game && matches.length === 1) return game;
  if (game) {
    const named = matches.slice(0, MOST_NAMED_MATCHES).map(({ name, appId }) => `${quote(name)} (${appId})`);
    throw new VesselError(`Cannot tell which game ${quote(wanted)} is: ${matches.length} match`, {
      code: "GAME_AMBIGUOUS",
      remedy: `Give the app id of one, such as ${named.join(", ")}`,
    });
  }
  const titles = games.map(({ name }) => name);
  const closest = closestName(wanted, titles);
  throw new VesselError(`Cannot find the game ${quote(wanted)}: no installed game has that app id or name`, {
    code: "GAME_NOT_FOUND",
    remedy: closest ? `Did you mean ${quote(closest)}?` : '"vessel steam games" lists the games',
  });
}
