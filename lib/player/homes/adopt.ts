// Copies saves from the real home into a private one. The game can write there, so no link in it is followed.

import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { isEmptyFile } from "../../game-container/expose/own-files.ts";
import { removeHomeLinks } from "../../game-container/flatpak/home-links.ts";
import { reachablePath } from "../../steam/flatpak-home.ts";
import { close, descriptorPath, O_DIRECTORY, O_NOFOLLOW, O_PATH, open } from "../../sys/descriptors.ts";
import {
  listDirectory,
  makeDirectories,
  makeSymlink,
  readLink,
  realPath,
  removeFile,
  rename,
} from "../../sys/files.ts";
import { withDirectoryLocked } from "../../sys/locks.ts";
import { basename, components, dirname, isWithin, join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { type FileStatus, isDirectory, requireStatus } from "../../sys/status.ts";
import { homesDirectory, privateHome } from "../places.ts";
import { Backup } from "./backup.ts";
import { requireNotRunning } from "./inventory.ts";
import { placeInHome } from "./location.ts";
import {
  copyDurably,
  entriesOf,
  haveSameContent,
  isNeverCopied,
  OWNER_ALL,
  PERMISSION_BITS,
  statusIfPresent,
  TEMPORARY_PREFIX,
} from "./save-files.ts";

/** One name serves, as the home is locked; what a killed run left is replaced by the next. */
const TEMPORARY_NAME = `${TEMPORARY_PREFIX}adopt`;

export interface AdoptOptions {
  readonly replaces: boolean;
  readonly isDryRun: boolean;
}

export interface Adoption {
  copiedFiles: number;
  copiedBytes: number;
  equalFiles: number;
  /** Paths in the private home that have something else in them, which stays. */
  readonly kept: string[];
  /** Where each thing that was replaced is now. */
  readonly backups: string[];
  readonly notes: string[];
}

interface Job extends AdoptOptions {
  readonly home: string;
  readonly backup: Backup;
  readonly adoption: Adoption;
}

/** A directory of the private home. It is open, unless a dry run has only pretended to make it. */
interface Destination {
  readonly fd: number | undefined;
  readonly place: string;
}

/** A name in such a directory, and what has it now. */
interface Target {
  /** Leads through the descriptor, so no link can be swapped in. */
  readonly path: string;
  readonly place: string;
  readonly found: FileStatus | undefined;
}

function targetIn({ fd, place }: Destination, name: string): Target {
  const path = fd === undefined ? "" : join(descriptorPath(fd), name);
  return { path, place: join(place, name), found: fd === undefined ? undefined : statusIfPresent(path) };
}

function leave({ fd }: Destination): void {
  if (fd !== undefined) close(fd);
}

/** Launches leave empty files and directories as mount points. */
function isVacant({ path, found }: Target): boolean {
  return !found || entriesOf(path).every(({ status }) => status.type === "directory" || isEmptyFile(status));
}

/** A regular file stays in its place until the new one is renamed over it. */
function backUpExisting(target: Target, job: Job, isForFile: boolean): void {
  const { path, place, found } = target;
  if (!found) return;
  if (!isVacant(target)) job.adoption.backups.push(job.backup.pathOf("private", place));
  if (job.isDryRun) return;
  if (isEmptyFile(found)) removeFile(path);
  else if (isForFile && found.type === "file") job.backup.copy("private", place, path, entriesOf(path));
  else job.backup.takeAway(place, path);
}

/** Gives `undefined` where something other than a directory has the name, and stays. */
function enterDirectory(parent: Destination, name: string, mode: number, job: Job): Destination | undefined {
  const target = targetIn(parent, name);
  if (target.found?.type !== "directory") {
    if (!job.replaces && !isVacant(target)) return undefined;
    backUpExisting(target, job, false);
    if (job.isDryRun) return { fd: undefined, place: target.place };
    makeDirectories(target.path, (mode & PERMISSION_BITS) | OWNER_ALL);
  }
  return { fd: open(target.path, O_PATH | O_DIRECTORY | O_NOFOLLOW), place: target.place };
}

function isSame(source: string, { type }: FileStatus, { path, found }: Target): boolean {
  if (found?.type !== type) return false;
  return type === "file" ? haveSameContent(source, path) : readLink(source) === readLink(path);
}

function putFile(source: string, status: FileStatus, target: Target, job: Job): void {
  const temporary = join(dirname(target.path), TEMPORARY_NAME);
  removeFile(temporary);
  try {
    if (status.type === "file") copyDurably(source, temporary);
    else makeSymlink(readLink(source) ?? "", temporary);
    backUpExisting(target, job, true);
    rename(temporary, target.path);
  } finally {
    removeFile(temporary);
  }
}

function adoptFile(source: string, status: FileStatus, target: Target, job: Job): void {
  const { adoption } = job;
  if (isSame(source, status, target)) {
    adoption.equalFiles++;
  } else if (isVacant(target) || (job.replaces && !isEmptyFile(status))) {
    if (job.isDryRun) backUpExisting(target, job, true);
    else putFile(source, status, target, job);
    adoption.copiedFiles++;
    adoption.copiedBytes += status.size;
  } else {
    adoption.kept.push(join(job.home, target.place));
  }
}

function adoptDirectory(source: string, into: Destination, job: Job): void {
  try {
    for (const { name } of listDirectory(source)) {
      const status = statusIfPresent(join(source, name));
      if (status) adoptEntry(join(source, name), status, into, name, job);
    }
  } finally {
    leave(into);
  }
}

function adoptEntry(source: string, status: FileStatus, into: Destination, name: string, job: Job): void {
  if (isNeverCopied(name)) return;
  if (status.type === "file" || status.type === "symlink") adoptFile(source, status, targetIn(into, name), job);
  if (status.type !== "directory") return;
  const directory = enterDirectory(into, name, status.mode, job);
  if (directory) adoptDirectory(source, directory, job);
  else job.adoption.kept.push(join(job.home, into.place, name));
}

function refuse(source: string, cause: string, remedy: string): never {
  throw new VesselError(`Cannot adopt ${quote(source)}: ${cause}`, { code: "ADOPTION_FAILED", remedy });
}

function openParent(place: string, source: string, job: Job): Destination {
  const fd = isDirectory(job.home) ? open(job.home, O_PATH | O_DIRECTORY) : undefined;
  let parent: Destination = { fd, place: "." };
  for (const name of components(dirname(place))) {
    const next = enterDirectory(parent, name, OWNER_ALL, job);
    leave(parent);
    const path = join(job.home, parent.place, name);
    parent = next ?? refuse(source, `${quote(path)} is not a directory`, "Move that out of the way, or give --replace");
  }
  return parent;
}

function checkedPlace(source: string, environment: Environment): string {
  const real = realPath(reachablePath(source, environment)) ?? refuse(source, "it does not exist", "Check the path");
  const place = placeInHome(source, environment);
  if (place === undefined) refuse(source, "it is not in your home", "Use --share to let the game use it where it is");
  const homes = realPath(homesDirectory(environment)) ?? homesDirectory(environment);
  if (place === "." || isWithin(homes, real) || isWithin(homesDirectory(environment), source)) {
    refuse(source, "it contains the private homes", "Choose the game's own folder inside it");
  }
  return place;
}

function adopt(source: string, place: string, job: Job, environment: Environment): void {
  const real = realPath(reachablePath(source, environment)) ?? source;
  const home = realPath(job.home) ?? job.home;
  if (isWithin(home, real)) refuse(source, "it contains the game's private home", "Choose a folder inside it");
  const parent = openParent(place, source, job);
  try {
    adoptEntry(real, requireStatus(real), parent, basename(place), job);
  } finally {
    leave(parent);
  }
}

/** The originals stay. A file appears whole or not at all, and whatever it replaces is in a backup by then. */
export function adoptSaves(
  key: string,
  sources: readonly string[],
  environment: Environment,
  options: AdoptOptions,
): Adoption {
  const home = reachablePath(privateHome(environment, key), environment);
  const action = `Cannot copy saves into ${quote(home)}`;
  const places = sources.map((source) => ({ source, place: checkedPlace(source, environment) }));
  requireNotRunning(key, action, environment);
  const adoption: Adoption = { copiedFiles: 0, copiedBytes: 0, equalFiles: 0, kept: [], backups: [], notes: [] };
  const adoptAll = (): void => {
    const job: Job = { ...options, home, backup: new Backup(key, environment), adoption };
    for (const { source, place } of places) adopt(source, place, job, environment);
    if (!options.isDryRun) adoption.notes.push(...job.backup.finish());
  };
  attempt(action, { code: "ADOPTION_FAILED" }, () => {
    if (options.isDryRun) return adoptAll();
    makeDirectories(home, OWNER_ALL);
    removeHomeLinks(realPath(home) ?? home);
    withDirectoryLocked(home, adoptAll);
  });
  return adoption;
}
