// Chooses how a game gets its mods. "run" and "doctor" both ask here.

import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import type { Overlay } from "../../game-container/settings.ts";
import { randomHex } from "../../sys/files.ts";
import { fileSystemOf } from "../../sys/mount-table.ts";
import { dirname, join } from "../../sys/paths.ts";
import { canAccess, exists } from "../../sys/status.ts";
import { combine } from "./combine.ts";
import { FAILED, type ModLayout } from "./layout.ts";
import { type MergedMods, type ModTree, mergeMods, Spellings } from "./merge.ts";
import { ignoresCase, OverlayScan } from "./overlay-scan.ts";
import { fuseObstacle, probeOverlay } from "./probe.ts";
import { saveFolders } from "./real-folders.ts";
import { nearestExisting, type Probe, planRealMount, type RealMount } from "./real-mounts.ts";
import { type Game, type SaveRule, saveRules } from "./save-rules.ts";

/** The names of all layers have to fit in one page of mount options. More mods are combined into one layer. */
const MOST_LAYERS = 64;

/** A "check" tries overlayfs, but leaves nothing behind. A "dry-run" writes nothing at all. */
export type Purpose = "launch" | "check" | "dry-run";

export interface ModStrategy {
  /** An overlay, or the reason why there can be none. */
  readonly way: Overlay | string;
  readonly rules: readonly SaveRule[];
  readonly realMounts: readonly RealMount[];
  /** Reads the mods when it is first called. */
  readonly mods: () => ModTree;
}

export function diskSpaceRemedy({ layer }: ModLayout): string {
  const layers = quote(dirname(layer));
  return `Free some space, or move ${layers} to a writable Linux file system without noexec and replace it with a symbolic link`;
}

function probeFor(purpose: Purpose): Probe {
  return (lower, directory) => {
    if (purpose === "dry-run") return undefined;
    // Under the lock the name can be a fixed one, so that a launch that was killed leaves nothing for long.
    const isOurs = purpose === "launch" && exists(directory);
    return probeOverlay(lower, join(nearestExisting(directory), isOurs ? "trial" : `.vessel-trial-${randomHex(6)}`));
  };
}

function chooseWay(
  layout: ModLayout,
  merged: () => MergedMods,
  mayRespell: boolean,
  purpose: Purpose,
): Overlay | string {
  const { target, mods, layer, upper } = layout;
  const survey = new OverlayScan(join(layer, "checked.json"));
  const obstacle = fuseObstacle(nearestExisting(upper)) ?? survey.obstacleIn(target);
  if (obstacle) return obstacle;
  const probe = probeFor(purpose);
  const overlayOf = (lower: readonly string[]): Overlay => ({ lower, upper, work: join(layer, "work") });
  const areUsable =
    mods.length <= MOST_LAYERS && !(mayRespell && merged().isRespelt) && !mods.some((mod) => survey.obstacleIn(mod));
  if (purpose === "launch") survey.remember();
  if (areUsable && !probe([...mods, target], layer)) return overlayOf([...mods, target]);
  const refusal = probe([target], layer);
  if (refusal) return refusal;
  const combined = join(layer, "mods");
  if (purpose === "launch") combine(merged().tree, combined);
  return overlayOf([combined, target]);
}

function requireUsableLayer(layout: ModLayout, isCopying: boolean): void {
  const place = nearestExisting(layout.upper);
  const isStuck = isCopying && fileSystemOf(place)?.noExec;
  if (canAccess(place, "write") && !isStuck) return;
  const cause = isStuck ? "is mounted noexec, and the game would have to run from there" : "is not writable";
  throw new VesselError(`Cannot apply mods to ${quote(layout.target)}: ${quote(place)} ${cause}`, {
    code: FAILED,
    remedy: diskSpaceRemedy(layout),
  });
}

export function chooseStrategy(layout: ModLayout, game: Game, purpose: Purpose): ModStrategy {
  const details = {
    code: FAILED,
    remedy: "Check that you can read the mods, and that the disk has free space",
  } as const;
  return attempt(`Cannot apply mods to ${quote(layout.target)}`, details, () => {
    requireUsableLayer(layout, false);
    const foldsCase = game.isForWindows || [layout.target, nearestExisting(layout.upper)].some(ignoresCase);
    const spellings = foldsCase ? new Spellings(layout) : undefined;
    // The rules come first, so that Steam's spelling of a new folder goes before a mod's.
    const rules = saveRules(layout, game, spellings);
    let read: MergedMods | undefined;
    const merged = (): MergedMods => (read ??= mergeMods(layout, spellings));
    const way = chooseWay(layout, merged, foldsCase, purpose);
    requireUsableLayer(layout, typeof way === "string");
    const folders = rules.length > 0 ? saveFolders(layout, rules, merged().tree) : [];
    const realMounts = folders.map((folder, index) =>
      planRealMount(layout, game.key, folder, index, probeFor(purpose)),
    );
    return { way, rules, realMounts, mods: () => merged().tree };
  });
}
