// What Steam's files tell about a game before it starts: how it runs, and whether it has been played.
import { O_NONBLOCK, O_RDONLY, readAt, withFileIfPresent } from "../sys/descriptors.ts";
import { listIfPresent } from "../sys/files.ts";
import { memoize } from "../sys/memo.ts";
import { join } from "../sys/paths.ts";
import { exists } from "../sys/status.ts";
import type { AppInfo } from "./app-info.ts";
import { findLibraries, gameFiles, type InstalledGame } from "./games.ts";
import { blocksOfFile, findAccounts, type SteamInstallation, unlessDamaged } from "./installations.ts";
import { APPS_PATH } from "./local-config.ts";
import { appsDirectory, type Manifest, manifestsIn, readManifest, showsPlay } from "./manifests.ts";
import { readShortcuts } from "./shortcuts.ts";
import { blocksIn, valueIn } from "./vdf/parse.ts";

const TOOL_MAPPING_PATH = ["InstallConfigStore", "Software", "Valve", "Steam", "CompatToolMapping"];
const LINUX_PROGRAM_NAME = /\.(sh|x86|x86_64|appimage)$/i;
const ELF_MAGIC = "\x7fELF";
const MOST_OPENED_FILES = 20;

const ignore = (): void => {};

/** For Steam's root, the compatibility tools that the player chose for single games, by app id. */
const chosenTools = memoize((steamRoot: string) => {
  const choices = blocksOfFile(join(steamRoot, "config/config.vdf"), TOOL_MAPPING_PATH).flatMap(blocksIn);
  return new Map(choices.map((choice) => [choice.key, valueIn(choice, "name")?.value]));
});

/** For a library, the directories in which compatibility tools keep their data, by app id. */
const compatDataIn = memoize((library: string) => {
  const directory = join(appsDirectory(library) ?? library, "compatdata");
  return new Map(listIfPresent(directory).map(({ name }) => [name, join(directory, name)]));
});

function hasWinePrefix({ library, appId }: InstalledGame): boolean {
  const data = compatDataIn(library).get(appId);
  return data !== undefined && exists(join(data, "pfx"));
}

function manifestAt(path: string | undefined): Manifest | undefined {
  return path === undefined ? undefined : unlessDamaged(() => readManifest(path), ignore);
}

function isLinuxProgram(path: string): boolean {
  const start = withFileIfPresent(path, O_RDONLY | O_NONBLOCK, (fd) => readAt(fd, 0, ELF_MAGIC.length));
  return [ELF_MAGIC, "#!"].some((magic) => start?.toString("latin1").startsWith(magic));
}

/** Linux games that use Mono have an .exe too, and a prefix may be left from an earlier choice. */
function looksLikeWindowsGame(game: InstalledGame): boolean {
  const names = gameFiles(game.directory)
    .filter(({ type }) => type !== "directory")
    .map(({ name }) => name);
  if (names.some((name) => LINUX_PROGRAM_NAME.test(name))) return false;
  if (!names.some((name) => /\.exe$/i.test(name)) && !hasWinePrefix(game)) return false;
  const candidates = names.filter((name) => !name.includes(".")).slice(0, MOST_OPENED_FILES);
  return !candidates.some((name) => isLinuxProgram(join(game.directory, name)));
}

/** False if nothing tells. */
export function usesProton(game: InstalledGame, app: AppInfo | undefined): boolean {
  const tool = chosenTools(game.steamRoot).get(game.appId);
  // Other tools, such as Luxtorpeda, take a Windows build and run it with a Linux program that saves in the home.
  if (tool) return /proton/i.test(tool) || exists(join(game.steamRoot, "compatibilitytools.d", tool, "proton"));
  if (game.kind === "shortcut") return false;
  if (manifestAt(manifestsIn(game.library).get(game.appId))?.hasWindowsBuild) return true;
  if (app && (app.systems.includes("linux") || app.programs.length > 0)) return false;
  if (app?.systems.includes("windows")) return true;
  return looksLikeWindowsGame(game);
}

function playedByAccounts(installation: SteamInstallation): string[] {
  return findAccounts(installation).flatMap(({ configFile }) => {
    const apps = blocksOfFile(configFile, APPS_PATH).flatMap(blocksIn).filter(showsPlay);
    const shortcuts = unlessDamaged(() => readShortcuts(configFile), ignore) ?? [];
    return [...apps.map(({ key }) => key), ...shortcuts.filter(({ wasPlayed }) => wasPlayed).map(({ appId }) => appId)];
  });
}

function syncedApps({ root }: SteamInstallation): string[] {
  const accounts = listIfPresent(join(root, "userdata")).map(({ name }) => join(root, "userdata", name));
  return accounts.flatMap((account) =>
    listIfPresent(account).flatMap(({ name }) => (exists(join(account, name, "remotecache.vdf")) ? [name] : [])),
  );
}

/** The ids of the apps and shortcuts that any account has played, here or on another computer. */
export function playedApps(installation: SteamInstallation): Set<string> {
  const played = new Set([...playedByAccounts(installation), ...syncedApps(installation)]);
  for (const library of findLibraries(installation, ignore)) {
    for (const [appId, path] of manifestsIn(library)) if (manifestAt(path)?.wasPlayed) played.add(appId);
  }
  return played;
}
