// Carries merges out. All that takes space is written first, so a full disk leaves the real folders as they were.

import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { isSystemError, orUndefined } from "../../sys/errno.ts";
import { MEBIBYTE, makeDirectories, makeSymlink, readLink, removeFile, rename } from "../../sys/files.ts";
import { dirname, isWithin, join } from "../../sys/paths.ts";
import { removeTree } from "../../sys/remove-tree.ts";
import { isDirectory } from "../../sys/status.ts";
import type { Backup } from "./backup.ts";
import type { Folder } from "./folders.ts";
import type { MergePlan, PlannedCopy } from "./merge-plan.ts";
import {
  copyDurably,
  lookUp,
  OWNER_ALL,
  PERMISSION_BITS,
  type SaveEntry,
  stampOf,
  statusIfPresent,
  syncDirectory,
  TEMPORARY_PREFIX,
} from "./save-files.ts";

/** Above this, as in a game's installed directory, a backup has only the files that are replaced. */
const LARGEST_WHOLE_BACKUP = 256 * MEBIBYTE;
const DATABASE_LOG = /-(wal|shm|journal)$/;
const LONGEST_KEY_IN_NAME = 48;

export interface Merge {
  readonly key: string;
  readonly plans: readonly MergePlan[];
  readonly backup: Backup;
  /** Whether a private folder that loses is copied to the backup. Otherwise the caller moves it there. */
  readonly keepsPrivate: boolean;
}

export function attemptMerge<T>(action: string, work: () => T): T {
  const remedy = "No saves were lost. Free some space or fix the permissions there, and try again";
  return attempt(action, { code: "SAVES_NOT_MERGED", remedy }, work);
}

function stageIn(directory: string, key: string): string {
  return join(directory, `${TEMPORARY_PREFIX}merge-${key.slice(0, LONGEST_KEY_IN_NAME)}`);
}

/** Also those that a killed merge has left. */
function removeStages({ key, plans }: Merge): void {
  const directories = new Set(plans.flatMap(({ folder: { real } }) => [real, dirname(real)]));
  for (const stage of [...directories].map((directory) => stageIn(directory, key)))
    if (orUndefined(() => statusIfPresent(stage))) removeTree(stage);
}

function directoryMode({ status }: SaveEntry): number {
  return (status.mode & PERMISSION_BITS) | OWNER_ALL;
}

/** Copies the files to the file system of their targets, and gives the path of each copy. */
function stage({ folder: { stored, real, entries }, copies }: MergePlan, key: string, number: number): string[] {
  const [top] = entries;
  if (copies.length === 0 || !top) return [];
  const isFolder = top.status.type === "directory";
  makeDirectories(dirname(real));
  if (isFolder && !statusIfPresent(real)) makeDirectories(real, directoryMode(top));
  const directory = stageIn(isFolder && isDirectory(real) ? real : dirname(real), key);
  makeDirectories(directory, OWNER_ALL);
  return copies.map(({ path }, index) => {
    const temporary = join(directory, `${number}-${index}`);
    copyDurably(join(stored, path), temporary);
    return temporary;
  });
}

/** SQLite would apply the log of a database that has lost to the one that has taken its place, and so damage it. */
function staleLogs({ losers, copies, folder }: MergePlan): SaveEntry[] {
  const replaced = new Set(copies.filter(({ relation }) => relation === "different").map(({ path }) => path));
  const isStale = (path: string): boolean =>
    DATABASE_LOG.test(path) && replaced.has(path.replace(DATABASE_LOG, "")) && !lookUp(folder.stored, path);
  return losers.filter(({ path, status }) => status.type === "file" && isStale(path));
}

function losersToKeep(plan: MergePlan): readonly SaveEntry[] {
  const { losers, copies } = plan;
  if (losers.reduce((sum, { status }) => sum + status.size, 0) <= LARGEST_WHOLE_BACKUP) return losers;
  const replaced = [...copies.flatMap(({ obstacle }) => obstacle ?? []), ...staleLogs(plan)].map(({ path }) => path);
  return losers.filter(({ path }) => replaced.some((top) => top === "." || isWithin(path, top)));
}

function backUp(plan: MergePlan, { backup, keepsPrivate }: Merge): void {
  const { place, stored, real, entries } = plan.folder;
  if (plan.winner === "private") backup.copy("real", place, real, losersToKeep(plan));
  if (plan.winner === "real" && keepsPrivate) backup.copy("private", place, stored, entries);
}

/** Steam, or the game without Vessel, may have written a file that the backup does not have. */
function clearWay(real: string, { path, obstacle }: PlannedCopy): void {
  const found = lookUp(real, path);
  if (!found) return;
  const isPlanned =
    found.path === obstacle?.path &&
    found.status.type === obstacle.status.type &&
    (found.status.type === "directory" || stampOf(found.status) === stampOf(obstacle.status));
  if (!isPlanned) {
    throw new VesselError(`Cannot replace ${quote(join(real, found.path))}: another program has just changed it`, {
      code: "SAVES_NOT_MERGED",
      remedy: "No saves were lost. Quit the game, and try again",
    });
  }
  if (found.path !== path || found.status.type === "directory") removeTree(join(real, found.path));
}

function moveInto(temporary: string, target: string): void {
  try {
    rename(temporary, target);
  } catch (error) {
    if (!isSystemError(error, "EXDEV")) throw error;
    // Something is mounted inside the real folder.
    const nearer = join(dirname(target), `${TEMPORARY_PREFIX}copy`);
    removeFile(nearer);
    copyDurably(temporary, nearer);
    rename(nearer, target);
  }
}

function addExtras({ stored, real }: Folder, extras: readonly SaveEntry[]): void {
  for (const entry of extras) {
    if (lookUp(real, entry.path)) continue;
    const target = join(real, entry.path);
    if (entry.status.type === "directory") makeDirectories(target, directoryMode(entry));
    // Not every file system has links.
    else orUndefined(() => makeSymlink(readLink(join(stored, entry.path)) ?? "", target), "EPERM", "ENOSYS", "ENOENT");
  }
}

function commit(plan: MergePlan, temporaries: readonly string[]): void {
  const { folder, copies, extras } = plan;
  for (const { path } of staleLogs(plan)) removeFile(join(folder.real, path));
  const directories = extras.filter(({ status }) => status.type === "directory");
  addExtras(folder, directories);
  for (const [index, copy] of copies.entries()) {
    const target = join(folder.real, copy.path);
    clearWay(folder.real, copy);
    makeDirectories(dirname(target));
    moveInto(temporaries[index] ?? "", target);
  }
  addExtras(folder, extras);
  for (const directory of new Set(copies.map(({ path }) => dirname(join(folder.real, path))))) syncDirectory(directory);
}

function prepare(merge: Merge): string[][] {
  const writing = <T>(path: string, work: () => T): T => attemptMerge(`Cannot copy saves to ${quote(path)}`, work);
  try {
    const temporaries = merge.plans.map((plan, number) =>
      writing(plan.folder.real, () => stage(plan, merge.key, number)),
    );
    for (const plan of merge.plans) writing(dirname(merge.backup.pathOf("real", ".")), () => backUp(plan, merge));
    return temporaries;
  } catch (error) {
    merge.backup.discard();
    throw error;
  }
}

export function applyMerge(merge: Merge): void {
  removeStages(merge);
  try {
    const temporaries = prepare(merge);
    for (const [number, plan] of merge.plans.entries()) commit(plan, temporaries[number] ?? []);
  } finally {
    orUndefined(() => removeStages(merge));
  }
}

/** What the player is told about one folder. */
export function describeMerge(plan: MergePlan, backup: Backup, isDryRun: boolean): string[] {
  const { folder, winner, copies, blocker } = plan;
  const files = copies.length === 1 ? "1 file" : `${copies.length} files`;
  const [copied, are] = isDryRun ? ["Would copy", "would be"] : ["Copied", "are"];
  const sentences = copies.length > 0 ? [`${copied} ${files} to ${quote(folder.real)}.`] : [];
  if (winner === "private")
    sentences.push(`The older saves from there ${are} kept in ${quote(backup.pathOf("real", folder.place))}.`);
  if (winner === "real") {
    const reason =
      blocker === undefined
        ? `The saves in ${quote(folder.real)} are newer, so they are kept.`
        : `${quote(join(folder.real, blocker))} is not a regular file, so it and the saves next to it are left unchanged.`;
    sentences.push(
      `${reason} The saves made with Vessel ${are} kept in ${quote(backup.pathOf("private", folder.place))}.`,
    );
  }
  return sentences;
}
