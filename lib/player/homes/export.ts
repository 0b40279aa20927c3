// The way back: copies a game's progress from its private home to where it looks without Vessel.

import { quote } from "../../cli/quote.ts";
import { withDirectoryLocked } from "../../sys/drafts.ts";
import { listIfPresent, realPath } from "../../sys/files.ts";
import { join } from "../../sys/path-names.ts";
import type { Environment } from "../../sys/self.ts";
import { isDirectory, linkStatusOf } from "../../sys/status.ts";
import { layersDirectory, privateHome } from "../places.ts";
import { Backup } from "./backup.ts";
import { type ExportRecord, exportTarget, readRecord, requireKnownFormat, writeRecord } from "./export-record.ts";
import { type Folder, placesIn, reachesOtherProgram, readFolder } from "./folders.ts";
import { requireNotRunning } from "./inventory.ts";
import { attemptMerge, carryOut, describeMerge } from "./merge.ts";
import { type MergePlan, planMerge } from "./merge-plan.ts";
import { isDisposable } from "./not-saves.ts";
import { hasContent, stampOf, statusIfPresent } from "./save-files.ts";

export interface ExportOptions {
  readonly isDryRun: boolean;
  /** Forgets earlier exports, so that files which were deleted since come back. */
  readonly isAfresh?: boolean;
}

function hasNews({ place, entries }: Folder, known: ReadonlyMap<string, string>): boolean {
  return entries.some((entry) => hasContent(entry) && known.get(join(place, entry.path)) !== stampOf(entry.status));
}

function noteStamps({ place, entries }: Folder, stamps: Map<string, string>): void {
  for (const { path, status } of entries) stamps.set(join(place, path), stampOf(status));
}

function noteExport({ folder, winner }: MergePlan, record: ExportRecord): void {
  noteStamps(folder, record.files);
  if (isDirectory(folder.stored)) record.folders.add(folder.place);
  // Where the real file has won, the next launch has to fetch it.
  else record.singleFiles.set(folder.place, winner === "real" ? "" : stampOf(statusIfPresent(folder.real)));
}

function exportFolders(key: string, home: string, environment: Environment, options: ExportOptions): string[] {
  const { isDryRun, isAfresh } = options;
  const record = readRecord(key, environment);
  if (isAfresh) for (const stamps of [record.files, record.withheld]) stamps.clear();
  const folders = placesIn(home, ".", isDisposable)
    .flatMap((place) => readFolder(home, place, exportTarget(place, environment)) ?? [])
    .filter((folder) => hasNews(folder, record.files) && hasNews(folder, record.withheld));
  const backup = new Backup(key, environment);
  if (folders.length === 0) return isDryRun ? [] : backup.finish();
  requireKnownFormat(key, environment);
  if (!isDryRun) requireNotRunning(key, `Cannot export the saves of ${quote(key)}`, environment);

  const withheld = folders.filter((folder) => reachesOtherProgram(folder, environment));
  const plans = folders.filter((each) => !withheld.includes(each)).map((each) => planMerge(each, record.files));
  const sentences = [
    ...plans.flatMap((plan) => describeMerge(plan, backup, isDryRun)),
    ...withheld.map(({ stored }) => `${quote(stored)} is not copied, since other programs would read it.`),
  ];
  if (isDryRun) return sentences;
  carryOut({ key, plans, backup, keepsPrivate: true });
  for (const plan of plans) noteExport(plan, record);
  for (const folder of withheld) noteStamps(folder, record.withheld);
  writeRecord(key, record, environment);
  return [...sentences, ...backup.finish()];
}

function holdsContent(path: string): boolean {
  const status = linkStatusOf(path);
  if (status?.type !== "directory") return status !== undefined && hasContent({ path, status });
  return listIfPresent(path).some(({ name }) => holdsContent(join(path, name)));
}

function describeLayer(key: string, environment: Environment): string[] {
  const upper = join(layersDirectory(environment), key, "upper");
  if (!holdsContent(upper)) return [];
  return [
    `What the game wrote to its own directory while it had mods, which may include saves, stays in ${quote(upper)}.`,
  ];
}

/** The private home stays as it is. Gives sentences for the player, and none where there is nothing new. */
export function exportHome(key: string, environment: Environment, options: ExportOptions): string[] {
  const home = realPath(privateHome(environment, key));
  const sentences =
    home !== undefined && isDirectory(home)
      ? attemptMerge(`Cannot export the saves in ${quote(home)}`, () =>
          withDirectoryLocked(home, () => exportFolders(key, home, environment, options)),
        )
      : [];
  return [...sentences, ...describeLayer(key, environment)];
}
