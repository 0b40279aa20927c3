// What Steam's files tell about a game before it starts: how it runs, and whether it has been played.
import { closing, O_NONBLOCK, O_RDONLY, open, readAt } from "../sys/descriptors.ts";
import { orUndefined } from "../sys/errno.ts";
import { listIfPresent } from "../sys/files.ts";
import { join } from "../sys/paths.ts";
import { exists } from "../sys/status.ts";
import type { AppInfo } from "./app-info.ts";
import { appsDirectory, findLibraries, type InstalledGame, manifestsIn } from "./games.ts";
import { findAccounts, type SteamInstallation, unlessDamaged } from "./installations.ts";
import { APPS_PATH } from "./local-config.ts";
import { readShortcuts } from "./shortcuts.ts";
import { readVdfFile } from "./vdf/file.ts";
import { blocksAt, blocksIn, type VdfBlock, valueIn } from "./vdf/parse.ts";

const TOOL_MAPPING_PATH = ["InstallConfigStore", "Software", "Valve", "Steam", "CompatToolMapping"];
const LINUX_PROGRAM_NAME = /\.(sh|x86|x86_64|appimage)$/i;
const ELF_MAGIC = "\x7fELF";
const MOST_OPENED_FILES = 20;

/** By Steam's root. A command asks about thousands of games, and ends soon after. */
const toolsByRoot = new Map<string, Map<string, string | undefined>>();

const ignore = (): void => {};

/** A file that is missing or damaged has none. */
function blocksOfFile(path: string, keys: readonly string[]): VdfBlock[] {
  return unlessDamaged(() => blocksAt(readVdfFile(path).root, keys), ignore) ?? [];
}

/** The compatibility tool that the player chose for this very game. */
function chosenTool({ steamRoot, appId }: InstalledGame): string | undefined {
  if (!toolsByRoot.has(steamRoot)) {
    const choices = blocksOfFile(join(steamRoot, "config/config.vdf"), TOOL_MAPPING_PATH).flatMap(blocksIn);
    toolsByRoot.set(steamRoot, new Map(choices.map((choice) => [choice.key, valueIn(choice, "name")?.value])));
  }
  return toolsByRoot.get(steamRoot)?.get(appId) || undefined;
}

function hasWindowsBuild(manifest: string): boolean {
  const states = blocksOfFile(manifest, ["AppState"]);
  const configs = ["MountedConfig", "UserConfig"].flatMap((key) => states.flatMap((state) => blocksAt(state, [key])));
  const platforms = configs.map((config) => valueIn(config, "platform_override_source")?.value.toLowerCase());
  return platforms.find(Boolean) === "windows";
}

function isLinuxProgram(path: string): boolean {
  const start = orUndefined(() => closing(open(path, O_RDONLY | O_NONBLOCK), (fd) => readAt(fd, 0, ELF_MAGIC.length)));
  return [ELF_MAGIC, "#!"].some((magic) => start?.toString("latin1").startsWith(magic));
}

/** Linux games that use Mono have an .exe too, and a prefix may be left from an earlier choice. */
function looksLikeWindowsGame(directory: string, prefix: string): boolean {
  const names = listIfPresent(directory).flatMap(({ name, type }) => (type === "directory" ? [] : [name]));
  if (names.some((name) => LINUX_PROGRAM_NAME.test(name))) return false;
  if (!names.some((name) => /\.exe$/i.test(name)) && !exists(prefix)) return false;
  const candidates = names.filter((name) => !name.includes(".")).slice(0, MOST_OPENED_FILES);
  return !candidates.some((name) => isLinuxProgram(join(directory, name)));
}

/** False if nothing tells. */
export function usesProton(game: InstalledGame, app: AppInfo | undefined): boolean {
  const tool = chosenTool(game);
  // Other tools, such as Luxtorpeda, take a Windows build and run it with a Linux program that saves in the home.
  if (tool) return /proton/i.test(tool) || exists(join(game.steamRoot, "compatibilitytools.d", tool, "proton"));
  if (game.kind === "shortcut") return false;
  const apps = appsDirectory(game.library) ?? game.library;
  if (hasWindowsBuild(join(apps, `appmanifest_${game.appId}.acf`))) return true;
  if (app && (app.systems.includes("linux") || app.programs.length > 0)) return false;
  if (app?.systems.includes("windows")) return true;
  return looksLikeWindowsGame(game.directory, join(apps, "compatdata", game.appId, "pfx"));
}

function showsPlay(block: VdfBlock): boolean {
  return ["LastPlayed", "Playtime"].some((key) => Number(valueIn(block, key)?.value) > 0);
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
  for (const { appId, path } of findLibraries(installation, ignore).flatMap(manifestsIn)) {
    if (!played.has(appId) && blocksOfFile(path, ["AppState"]).some(showsPlay)) played.add(appId);
  }
  return played;
}
