// Which home a game gets at a launch, and the folders of the real home that it gets with a private one.

import { log } from "../../cli/log.ts";
import type { CoveredFiles } from "../../game-container/covered-files.ts";
import type { Home, Share } from "../../game-container/settings.ts";
import { avoidingUnusedMounts } from "../../game-container/unused-mounts.ts";
import { basename, isWithin } from "../../sys/paths.ts";
import { exists } from "../../sys/status.ts";
import { exportTarget, readRecord } from "../homes/export-record.ts";
import { privateHome } from "../places.ts";
import type { Saves } from "../saves/folders.ts";
import { type GameLaunch, isStderrUnseen, keyOf, requireKey } from "./launch.ts";

export interface HomeSettings {
  readonly home: Home;
  readonly shares: readonly Share[];
}

export async function reportMerge({ environment, isDryRun }: GameLaunch, sentences: readonly string[]): Promise<void> {
  if (sentences.length === 0) return;
  log.warning(sentences.join("\n"));
  if (!isDryRun && isStderrUnseen())
    (await import("./notification.ts")).notify("Vessel has merged a game's saves", sentences.join("\n"), environment);
}

/** Proton keeps all saves in Steam's library. */
async function savesOf({ appId, command, environment }: GameLaunch): Promise<Saves | undefined> {
  if (appId === undefined || command.some((word) => basename(word) === "proton")) return undefined;
  const { savesAtLaunch } = await import("../saves/at-launch.ts");
  return avoidingUnusedMounts({ command, environment }, () => savesAtLaunch(appId, environment));
}

/** The real home hides all of the private one, so progress that was made there comes out first. */
async function realHome(launch: GameLaunch): Promise<HomeSettings> {
  const { environment, isDryRun } = launch;
  const key = keyOf(launch);
  if (key !== undefined && exists(privateHome(environment, key)))
    await reportMerge(launch, (await import("../homes/export.ts")).exportPrivateHome(key, environment, { isDryRun }));
  return { home: { kind: "shared" }, shares: [] };
}

/** What an export has brought out may have been played on without Vessel, so the real copy is the one that counts. */
async function exportedShares(key: string, launch: GameLaunch): Promise<Share[]> {
  const { environment, isDryRun } = launch;
  const { folders, singleFiles } = readRecord(key, environment);
  if (singleFiles.size > 0 && !isDryRun)
    await reportMerge(launch, (await import("../homes/refresh.ts")).refreshExportedFiles(key, environment));
  return [...folders].map((place) => ({ path: exportTarget(place, environment), access: "rw", inHome: place }));
}

async function saveShares(key: string, saves: Saves | undefined, launch: GameLaunch): Promise<Share[]> {
  const folders = saves?.folders ?? [];
  const missing = launch.isDryRun ? [] : folders.filter(({ path }) => !exists(path));
  for (const { path } of missing) (await import("../saves/at-launch.ts")).createSaveFolder(path);
  const found = folders.map(({ path, place }): Share => ({ path, access: "rw", inHome: place }));
  const exported = (await exportedShares(key, launch)).filter(
    ({ inHome = "" }) => !folders.some(({ place }) => isWithin(inHome, place)),
  );
  return [...found, ...exported].filter(({ path }) => exists(path));
}

export async function homeSettings(launch: GameLaunch): Promise<HomeSettings> {
  const { shareHome } = launch.profile.choices;
  if (shareHome) return realHome(launch);
  const key = requireKey(launch);
  const saves = await savesOf(launch);
  const why = "Steam Cloud syncs files of this game that are not in a folder of its own";
  if (saves?.needsWholeHome && shareHome === undefined) {
    log.info(`Giving the game the real home: ${why}`);
    return realHome(launch);
  }
  if (saves?.needsWholeHome) log.warning(`${why}, and will not see them in the private home`);
  const home = { kind: "private", directory: privateHome(launch.environment, key) } as const;
  return { home, shares: await saveShares(key, saves, launch) };
}

/** Merges the game's own files into the folder that is about to be mounted over them. */
export async function uncoverFiles(launch: GameLaunch, files: CoveredFiles): Promise<void> {
  const { environment, isDryRun } = launch;
  const { uncover } = await import("../homes/uncover.ts");
  await reportMerge(launch, uncover({ ...files, key: requireKey(launch), environment, isDryRun }));
}
