// The way back: copies a game's progress from its private home to where it looks without Vessel.

import { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { holdsContent } from "../../game-container/covered-files.ts";
import { removeHomeLinks } from "../../game-container/flatpak/home-links.ts";
import { flatpakHomeOf } from "../../steam/flatpak-home.ts";
import { readLink } from "../../sys/files.ts";
import { withDirectoryLocked } from "../../sys/locks.ts";
import { basename, dirname, join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { exists, isDirectory } from "../../sys/status.ts";
import { existingPrivateHome, modLayer } from "../places.ts";
import { Backup } from "./backup.ts";
import { type ExportRecord, exportTarget, readRecord, requireKnownFormat, writeRecord } from "./export-record.ts";
import { type Folder, placesIn, reachesOtherProgram, readFolder } from "./folders.ts";
import { requireNotRunning } from "./inventory.ts";
import { applyMerge, attemptMerge, describeMerge } from "./merge.ts";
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

/** A link in the home of Flatpak's Steam is never left for the host to follow, which would lead into the real home. */
function folderToExport(home: string, place: string, environment: Environment): Folder | undefined {
  const [target, flatpak] = [exportTarget(place, environment), flatpakHomeOf(environment)];
  if (!flatpak) return readFolder(home, place, target);
  const real = flatpak.resolve(target);
  const isLink = readLink(join(flatpak.locate(dirname(target)), basename(target))) !== undefined;
  const folder = readFolder(home, place, flatpak.locate(target));
  if (!folder || (real !== undefined && (!isLink || exists(real)))) return folder;
  throw new VesselError(`Cannot copy saves to ${quote(target)}: a symbolic link there is broken in Flatpak's sandbox`, {
    code: "SAVES_NOT_MERGED",
    remedy: "Mount the drive that it points to, or remove the link",
  });
}

function foldersWithNews(home: string, record: ExportRecord, environment: Environment): Folder[] {
  return placesIn(home, ".", isDisposable)
    .flatMap((place) => folderToExport(home, place, environment) ?? [])
    .filter((folder) => hasNews(folder, record.files) && hasNews(folder, record.withheld));
}

/** Whether the private home has saves that no export has brought out. */
export function hasUnexportedFiles(key: string, environment: Environment): boolean {
  const home = existingPrivateHome(environment, key);
  if (home === undefined || !isDirectory(home)) return false;
  const find = (): Folder[] => foldersWithNews(home, readRecord(key, environment), environment);
  return attemptMerge(`Cannot read ${quote(home)}`, find).some((folder) => !reachesOtherProgram(folder, environment));
}

function exportFolders(key: string, home: string, environment: Environment, options: ExportOptions): string[] {
  const { isDryRun, isAfresh } = options;
  const record = readRecord(key, environment);
  if (isAfresh) for (const stamps of [record.files, record.withheld]) stamps.clear();
  let folders = foldersWithNews(home, record, environment);
  const backup = new Backup(key, environment);
  if (folders.length === 0) return isDryRun ? [] : backup.finish();
  requireKnownFormat(key, environment);
  if (!isDryRun) requireNotRunning(key, `Cannot export the saves of ${quote(key)}`, environment);
  if (!isDryRun && removeHomeLinks(home)) folders = foldersWithNews(home, record, environment);

  const withheld = folders.filter((folder) => reachesOtherProgram(folder, environment));
  const plans = folders.filter((each) => !withheld.includes(each)).map((each) => planMerge(each, record.files));
  const sentences = [
    ...plans.flatMap((plan) => describeMerge(plan, backup, isDryRun)),
    ...withheld.map(({ stored }) => `${quote(stored)} is not copied, because other programs would read it.`),
  ];
  if (isDryRun) return sentences;
  applyMerge({ key, plans, backup, keepsPrivate: true });
  for (const plan of plans) noteExport(plan, record);
  for (const folder of withheld) noteStamps(folder, record.withheld);
  writeRecord(key, record, environment);
  return [...sentences, ...backup.finish()];
}

function describeLayer(key: string, environment: Environment): string[] {
  const upper = join(modLayer(environment, key), "upper");
  if (!holdsContent(upper)) return [];
  return [
    `Files that the game wrote to its own directory while it had mods are still in ${quote(upper)}. They may include saves.`,
  ];
}

/** The private home stays as it is. Gives sentences for the player, and none where there is nothing new. */
export function exportPrivateHome(key: string, environment: Environment, options: ExportOptions): string[] {
  const home = existingPrivateHome(environment, key);
  if (home === undefined || !isDirectory(home)) return [];
  return attemptMerge(`Cannot export the saves in ${quote(home)}`, () =>
    withDirectoryLocked(home, () => exportFolders(key, home, environment, options)),
  );
}

/** For a game that leaves Vessel, and so its mods too. */
export function exportHome(key: string, environment: Environment, options: ExportOptions): string[] {
  return [...exportPrivateHome(key, environment, options), ...describeLayer(key, environment)];
}
