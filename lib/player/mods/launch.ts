// Mods are laid over the game's directory. What the game writes there goes to a layer of its own, and is kept.

import { attempt } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import type { GameSettings, Layers } from "../../game-container/settings.ts";
import { makeDirectories, removeFile } from "../../sys/files.ts";
import { basename, join } from "../../sys/paths.ts";
import { exists } from "../../sys/status.ts";
import { lockLayer } from "../homes/layer-lock.ts";
import { reportMerge } from "../run/home.ts";
import type { GameLaunch } from "../run/launch.ts";
import { FAILED, layoutOf, ledgerPath, type ModLayout } from "./layout.ts";
import { noteOffered } from "./real-folders.ts";
import { prepareRealMount } from "./real-mounts.ts";
import { launchesProton } from "./save-rules.ts";
import { chooseStrategy, diskSpaceRemedy, type ModStrategy } from "./strategy.ts";

const WINDOWS_PROGRAM = /^(wine(64)?|umu-run|.*\.(exe|bat))$/i;

function inLayer<T>(layout: ModLayout, work: () => T): T {
  const details = { code: FAILED, remedy: diskSpaceRemedy(layout) } as const;
  return attempt(`Cannot prepare ${quote(layout.layer)} for the game's writes`, details, work);
}

/** Returns a lock to hold while the game runs. */
function openLayer({ layer, upper }: ModLayout): number {
  makeDirectories(join(layer, "work"), 0o700);
  const lock = lockLayer(layer);
  // The player has emptied the layer, so its copies were not deleted by the game.
  if (!exists(upper)) removeFile(ledgerPath(layer));
  makeDirectories(upper);
  return lock;
}

/** What is merged into a real folder must be the game's own, and an overlay needs no copies at all. */
async function clearCopies(layout: ModLayout, { way, realMounts }: ModStrategy): Promise<void> {
  if (!exists(ledgerPath(layout.layer))) return;
  const { releaseCopies, withdrawCopies } = await import("./ledger.ts");
  const isCovered = (path: string): boolean => realMounts.some(({ folder }) => folder.covers(path));
  inLayer(layout, () => {
    if (typeof way !== "string") withdrawCopies(layout);
    else if (realMounts.length > 0) releaseCopies(layout, isCovered);
  });
}

async function merge(layout: ModLayout, strategy: ModStrategy, isDryRun: boolean): Promise<Layers["merged"]> {
  const { way, mods, realMounts } = strategy;
  if (typeof way !== "string") return way;
  log.info(`Using copies for the mods instead of overlayfs: ${way}`);
  const { CopyPlan } = await import("./copies.ts");
  return inLayer(layout, () => {
    const isCovered = (path: string): boolean =>
      realMounts.some(({ folder }) => path !== folder.path && folder.covers(path));
    const plan = new CopyPlan(layout, mods(), isCovered);
    if (!isDryRun) plan.carryOut();
    return plan.merged;
  });
}

async function uncoverWrites(
  layout: ModLayout,
  { realMounts }: ModStrategy,
  key: string,
  launch: GameLaunch,
): Promise<void> {
  const { environment, isDryRun } = launch;
  for (const path of realMounts.flatMap(({ folder }) => folder.hiddenWrites())) {
    const { uncover } = await import("../homes/uncover.ts");
    const places = { stored: join(layout.upper, path), real: join(layout.target, path) };
    await reportMerge(launch, uncover({ key, ...places, environment, isDryRun }));
  }
}

function prepareRealFolders(layout: ModLayout, { rules, realMounts }: ModStrategy): void {
  const details = { code: FAILED, remedy: "Check that you can write to the game's directory" } as const;
  attempt(`Cannot prepare the folders for saves in ${quote(layout.target)}`, details, () => {
    for (const path of rules.map((rule) => join(layout.target, rule.path))) if (!exists(path)) makeDirectories(path);
    for (const mount of realMounts) prepareRealMount(layout, mount);
  });
}

export async function withMods(settings: GameSettings, key: string, launch: GameLaunch): Promise<GameSettings> {
  const { command, appId, environment, isDryRun } = launch;
  const { choices } = launch.profile;
  const layout = layoutOf(key, choices, environment);
  const hasProton = launchesProton(command, environment);
  const isForWindows = hasProton || command.some((word) => WINDOWS_PROGRAM.test(basename(word)));
  const game = { key, appId, choices, environment, usesProton: hasProton, isForWindows };
  const hold = isDryRun ? [] : [inLayer(layout, () => openLayer(layout))];
  const strategy = chooseStrategy(layout, game, isDryRun ? "dry-run" : "launch");
  const { realMounts } = strategy;
  if (!isDryRun) await clearCopies(layout, strategy);
  const offered = realMounts.flatMap(({ overlay, folder }) => (overlay ? folder.addedFiles : []));
  if (!isDryRun && offered.length > 0) inLayer(layout, () => noteOffered(layout, offered));
  await uncoverWrites(layout, strategy, key, launch);
  if (!isDryRun) prepareRealFolders(layout, strategy);
  const merged = await merge(layout, strategy, isDryRun);
  for (const { path, warnings } of realMounts) {
    log.info(`Writes go directly to the real ${quote(join(layout.target, path))}`);
    for (const warning of warnings) log.warning(warning);
  }
  const layers = { target: layout.target, lower: layout.mods, merged, realFolders: realMounts };
  return { ...settings, layers, hold: [...(settings.hold ?? []), ...hold] };
}
