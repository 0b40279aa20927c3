// Finds a way to show the files of mods in a real folder without writing them there.

import { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import type { Overlay, RealFolder } from "../../game-container/settings.ts";
import { makeDirectories } from "../../sys/files.ts";
import { dirname, join } from "../../sys/paths.ts";
import { canAccess, exists, statusOf } from "../../sys/status.ts";
import { combine } from "./combine.ts";
import { FAILED, type ModLayout } from "./layout.ts";
import { ignoresCase } from "./overlay-scan.ts";
import { fuseObstacle } from "./probe.ts";
import type { RealSaveFolder } from "./real-folders.ts";

const MOST_NAMES_LISTED = 10;

/** Says why an overlay of `lower` cannot keep its writes in `directory`. */
export type Probe = (lower: readonly string[], directory: string) => string | undefined;

export function nearestExisting(path: string): string {
  return exists(path) ? path : nearestExisting(dirname(path));
}

export function listed(paths: readonly string[]): string {
  const rest = paths.length - MOST_NAMES_LISTED;
  return paths.slice(0, MOST_NAMES_LISTED).map(quote).join(", ") + (rest > 0 ? ` and ${rest} more` : "");
}

/** overlayfs needs a directory outside the real folder, and on the same mount. */
function sideDirectory({ target, layer }: ModLayout, real: string, key: string): string | undefined {
  const mountOf = (path: string): number | undefined => statusOf(nearestExisting(path))?.mountId;
  return [join(layer, "real"), join(dirname(target), `.vessel-${key}`)].find(
    (path) => mountOf(path) === mountOf(real) && canAccess(nearestExisting(path), "write"),
  );
}

function overlayOn(real: string, side: string | undefined, probe: Probe): Overlay | undefined {
  const existing = nearestExisting(real);
  if (side === undefined || fuseObstacle(existing) || ignoresCase(existing) || probe([], side)) return undefined;
  return { lower: [join(side, "mods")], upper: real, work: join(side, "work") };
}

export interface RealMount extends RealFolder {
  readonly folder: RealSaveFolder;
  readonly warnings: readonly string[];
}

export function planRealMount(
  layout: ModLayout,
  key: string,
  folder: RealSaveFolder,
  index: number,
  probe: Probe,
): RealMount {
  const { path, modded, additions, addedFiles, overruled } = folder;
  const real = join(layout.target, path);
  const side = additions.size > 0 ? sideDirectory(layout, real, key) : undefined;
  const overlay = overlayOn(real, side && join(side, String(index)), probe);
  const unseen = overlay ? [] : addedFiles;
  const needed = unseen.filter((file) => !folder.isSave(file));
  if (needed.length > 0) {
    const cause = `the game saves in ${quote(real)}, where overlayfs does not work`;
    throw new VesselError(`Cannot add the mods' ${listed(needed)}: ${cause}`, {
      code: FAILED,
      remedy: `Copy those files from the mods to the same places in ${quote(layout.target)}`,
    });
  }
  const leftOut = [...overruled, ...unseen];
  const warnings = leftOut.length > 0 ? [`Skipping the mods' ${listed(leftOut)}: ${quote(real)} is a save folder`] : [];
  return { path, overlay, modded, folder, warnings };
}

/** Without an overlay, the directories that are mounted on have to be in the real folder. */
export function prepareRealMount({ target }: ModLayout, { overlay, folder, modded }: RealMount): void {
  if (overlay) {
    makeDirectories(overlay.work, 0o700);
    for (const lower of overlay.lower) combine(folder.additions, lower);
    return;
  }
  for (const path of modded.map((inside) => join(target, inside))) if (!exists(path)) makeDirectories(path);
}
