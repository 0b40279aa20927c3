// Installs or upgrades. The manifest is written before what it lists, so a killed run can be finished or undone.

import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { copyContent } from "../../sys/copy.ts";
import { closing, O_RDONLY, open, writeAll } from "../../sys/descriptors.ts";
import { makeDirectories, makeSymlink, readLink, readTextIfPresent, replaceAtomically } from "../../sys/files.ts";
import { withDirectoryLocked } from "../../sys/locks.ts";
import { fileSystemOf, mountHolding } from "../../sys/mount-table.ts";
import { dirname, isAbsolute, isWithin, join, relative } from "../../sys/paths.ts";
import { exists, isSameFile, linkStatusOf, statusOf } from "../../sys/status.ts";
import { removeTemporaryFiles, replaceWithMode } from "../../sys/temporary-files.ts";
import type { InstallItem } from "./contents.ts";
import { formatManifest, type InstallManifest, MANIFEST, PROGRAM, readManifest } from "./manifest.ts";
import { locate, removeListed } from "./remove.ts";

const NOTHING: InstallManifest = { files: [], links: new Map(), directories: [] };

export interface Installation {
  readonly prefix: string;
  /** What is copied. */
  readonly executable: string;
  /** Somebody else's file in the place of one of these is an error. */
  readonly items: readonly InstallItem[];
  /** These give way to it. */
  readonly conveniences: readonly InstallItem[];
}

function isInPlace(prefix: string, item: InstallItem): boolean {
  const path = locate(prefix, item.path);
  return "link" in item ? readLink(path) === item.link : readTextIfPresent(path) === item.content;
}

function isFree(prefix: string, item: InstallItem, earlier: InstallManifest): boolean {
  const path = locate(prefix, item.path);
  if (!linkStatusOf(path) || isInPlace(prefix, item) || earlier.files.includes(item.path)) return true;
  return earlier.links.has(item.path) && earlier.links.get(item.path) === readLink(path);
}

/** Outermost first. */
function missingDirectories(path: string): string[] {
  return exists(path) ? [] : [...missingDirectories(dirname(path)), path];
}

function requireUsable({ prefix, items }: Installation, earlier: InstallManifest): void {
  const action = `Cannot install to ${quote(prefix)}`;
  const existing = dirname(missingDirectories(join(prefix, "bin"))[0] ?? join(prefix, PROGRAM));
  if (fileSystemOf(existing)?.noExec) {
    throw new VesselError(`${action}: ${quote(mountHolding(existing)?.path ?? existing)} is mounted noexec`, {
      code: "INSTALL_FAILED",
      remedy: "Choose another directory with --prefix",
    });
  }
  const taken = items.find((item) => !isFree(prefix, item, earlier));
  if (!taken) return;
  throw new VesselError(`${action}: ${quote(locate(prefix, taken.path))} exists, and Vessel did not put it there`, {
    code: "INSTALL_CONFLICT",
    remedy: "Move it away, or choose another directory with --prefix",
  });
}

/** The manifest with these items and directories added. */
function extended(
  manifest: InstallManifest,
  items: readonly InstallItem[],
  directories: readonly string[],
): InstallManifest {
  const files = items.flatMap((item) => ("link" in item ? [] : [item.path]));
  const links = items.flatMap((item) => ("link" in item ? [[item.path, item.link] as const] : []));
  return {
    files: [...new Set([PROGRAM, ...manifest.files, ...files])],
    links: new Map([...manifest.links, ...links]),
    directories: [...new Set([...manifest.directories, ...directories])],
  };
}

/** What an earlier version had in the prefix goes; what it registered outside, such as with Steam, stays. */
function without(manifest: InstallManifest, isDropped: (path: string) => boolean): InstallManifest {
  const links = new Map([...manifest.links].filter(([path]) => !isDropped(path)));
  return { ...manifest, files: manifest.files.filter((path) => !isDropped(path)), links };
}

function writeText(path: string, text: string): void {
  if (readTextIfPresent(path) !== text) replaceWithMode(path, 0o644, (fd) => writeAll(fd, text));
}

/** A running game keeps the old file, which is replaced and not written to. */
function placeProgram(executable: string, path: string): void {
  makeDirectories(dirname(path));
  if (isSameFile(linkStatusOf(path), statusOf(executable))) return;
  replaceWithMode(path, 0o755, (to) => closing(open(executable, O_RDONLY), (from) => copyContent(from, to)));
}

function placeItem(prefix: string, item: InstallItem): void {
  const path = locate(prefix, item.path);
  if (isInPlace(prefix, item)) return;
  makeDirectories(dirname(path));
  if ("link" in item) replaceAtomically(path, (temporary) => makeSymlink(item.link, temporary));
  else writeText(path, item.content);
}

function fill(
  { prefix, executable }: Installation,
  items: readonly InstallItem[],
  newDirectories: readonly string[],
): void {
  const whole = extended(readManifest(prefix) ?? NOTHING, items, newDirectories);
  const current = new Set([PROGRAM, ...items.map(({ path }) => path)]);
  const isOutdated = (path: string): boolean => !isAbsolute(path) && !current.has(path);
  removeTemporaryFiles([MANIFEST, ...current].map((path) => locate(prefix, path)));
  writeText(join(prefix, MANIFEST), formatManifest(whole));
  placeProgram(executable, join(prefix, PROGRAM));
  for (const item of items) placeItem(prefix, item);
  removeListed(
    prefix,
    without(whole, (path) => !isOutdated(path)),
  );
  writeText(join(prefix, MANIFEST), formatManifest(without(whole, isOutdated)));
}

/** Returns the conveniences that had to give way. */
export function install(installation: Installation): InstallItem[] {
  const { prefix, conveniences } = installation;
  const earlier = readManifest(prefix) ?? NOTHING;
  requireUsable(installation, earlier);
  const displaced = conveniences.filter((item) => !isFree(prefix, item, earlier));
  const items = [...installation.items, ...conveniences.filter((item) => !displaced.includes(item))];
  const paths = [MANIFEST, PROGRAM, ...items.map(({ path }) => path)].map((path) => locate(prefix, path));
  const missing = paths.flatMap((path) => missingDirectories(dirname(path)));
  const newDirectories = missing.map((path) => (isWithin(path, prefix) ? relative(prefix, path) || "." : path));

  const details = { code: "INSTALL_FAILED", remedy: "Choose a directory that you can write to with --prefix" } as const;
  attempt(`Cannot install to ${quote(prefix)}`, details, () => {
    makeDirectories(dirname(join(prefix, MANIFEST)));
    withDirectoryLocked(prefix, () => fill(installation, items, newDirectories));
  });
  return displaced;
}
