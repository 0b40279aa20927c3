// Before a mount covers files that a game has stored, they are merged into what is mounted there.

import { quote } from "../../cli/quote.ts";
import { makeDirectories, realPath } from "../../sys/files.ts";
import { withDirectoryLocked } from "../../sys/locks.ts";
import { dirname, isWithin, join, relative } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { modLayer, privateHome } from "../places.ts";
import { Backup } from "./backup.ts";
import { readRecord } from "./export-record.ts";
import { type Folder, placesIn, reachesOtherProgram, readFolder } from "./folders.ts";
import { requireNotRunning } from "./inventory.ts";
import { applyMerge, attemptMerge, describeMerge } from "./merge.ts";
import { planMerge } from "./merge-plan.ts";
import { belongsToOtherProgram, isDisposable } from "./not-saves.ts";
import { lookUp, statusIfPresent } from "./save-files.ts";

export interface Covered {
  readonly key: string;
  /** A file or a folder in the game's private home or in its write layer. */
  readonly stored: string;
  /** What is about to be mounted there. It need not exist. */
  readonly real: string;
  readonly environment: Environment;
  readonly isDryRun: boolean;
}

interface Location {
  /** Without links. Below it, the game may have left any. */
  readonly top: string;
  readonly place: string;
  readonly isHome: boolean;
}

function locate({ key, stored, environment }: Covered): Location {
  const home = privateHome(environment, key);
  const layer = modLayer(environment, key);
  const top = [home, realPath(home), layer, realPath(layer)].find((path) => path && isWithin(stored, path));
  const place = relative(top ?? dirname(stored), stored) || ".";
  const isHome = top !== undefined && (top === home || top === realPath(home));
  return { top: realPath(top ?? dirname(stored)) ?? dirname(stored), place, isHome };
}

function coveredFolders({ real }: Covered, { top, place, isHome }: Location): Folder[] {
  if (lookUp(top, place)?.path !== place) return [];
  const places = isHome ? placesIn(top, place, isDisposable) : [place];
  return places.flatMap((each) => readFolder(top, each, join(real, relative(`/${place}`, `/${each}`))) ?? []);
}

function mergeAndTakeAway(covered: Covered, location: Location, action: string): string[] {
  const { key, environment, isDryRun } = covered;
  const folders = coveredFolders(covered, location);
  if (folders.length === 0) return [];
  if (!isDryRun) requireNotRunning(key, action, environment);
  // Another program's folder is merged only if it is the very thing that is shared.
  const takesAll = !location.isHome || belongsToOtherProgram(location.place);
  const exported = location.isHome ? readRecord(key, environment).files : new Map<string, string>();
  const plans = folders
    .filter((folder) => takesAll || !reachesOtherProgram(folder, environment))
    .map((folder) => planMerge(folder, exported));
  const backup = new Backup(key, environment);
  const named = new Set(plans.filter(({ winner }) => winner === "real").map(({ folder }) => folder));
  const moved = isDryRun ? "would move" : "has moved";
  const sentences = [
    ...plans.flatMap((plan) => describeMerge(plan, backup, isDryRun)),
    ...folders
      .filter((folder) => !named.has(folder))
      .map(
        ({ place, real }) =>
          `The private copy of ${quote(real)} ${moved} to ${quote(backup.pathOf("private", place))}.`,
      ),
  ];
  if (isDryRun) return sentences;
  applyMerge({ key, plans, backup, keepsPrivate: false });
  for (const { place, stored } of folders) backup.takeAway(place, stored);
  // An overlay cannot do without its upper directory.
  if (!location.isHome && location.place === "upper") makeDirectories(covered.stored);
  return [...sentences, ...backup.finish()];
}

/** Merges `stored` into `real`, and moves it to a backup, so that it is merged only once. Gives sentences for the player. */
export function uncover(covered: Covered): string[] {
  const action = `Cannot merge the saves in ${quote(covered.stored)} into ${quote(covered.real)}`;
  return attemptMerge(action, () => {
    if (!statusIfPresent(covered.stored)) return [];
    const location = locate(covered);
    return withDirectoryLocked(location.top, () => mergeAndTakeAway(covered, location, action));
  });
}
