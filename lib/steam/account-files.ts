// What Vessel keeps beside an account's localconfig.vdf and shortcuts.vdf: backups, and the notes for undoing its edits.

import { VesselError } from "../cli/errors.ts";
import { quote } from "../cli/quote.ts";
import { writeAll } from "../sys/descriptors.ts";
import { listIfPresent, readTextIfPresent, realPath, removeFile, rename } from "../sys/files.ts";
import { asList, asObject, asText, type JsonObject, readJsonObject, ShapeError } from "../sys/json.ts";
import { basename, dirname, join } from "../sys/paths.ts";
import { ownIds } from "../sys/self.ts";
import { exists, requireStatus } from "../sys/status.ts";
import { removeTemporaryFiles, replaceWithMode } from "../sys/temporary-files.ts";
import { type SteamAccount, unlessDamaged } from "./installations.ts";
import { readShortcuts, SHORTCUTS_NAME, shortcutsPath } from "./shortcuts.ts";
import type { AppUndo, Undo } from "./undo.ts";
import { LARGEST_VDF } from "./vdf/file.ts";
import { isOneToken } from "./vdf/parse.ts";

const UNDO_FORMAT = 1;
const UNDO_NAME = "vessel-undo.json";
/** Apart from the others, which the first release would take for apps in localconfig.vdf. */
const SHORTCUTS_UNDO_NAME = "vessel-undo-shortcuts.json";
const BACKUP_SUFFIX = ".vessel-backup";
const KEPT_BACKUPS = 5;
/** The file holds credentials. */
const PRIVATE = 0o600;

function undoPath(configFile: string): string {
  return join(dirname(configFile), basename(configFile) === SHORTCUTS_NAME ? SHORTCUTS_UNDO_NAME : UNDO_NAME);
}

/** The newest has the age 0, and no number. */
export function backupPath(configFile: string, age = 0): string {
  return configFile + BACKUP_SUFFIX + (age === 0 ? "" : `.${age}`);
}

function parseAppUndo(stored: unknown): AppUndo {
  const app = asObject(stored);
  const spelling = app.spelling === null ? null : asText(app.spelling);
  if (spelling !== null && !isOneToken(spelling)) throw new ShapeError("a spelling is not one value");
  return { written: asText(app.written), original: asText(app.original), spelling };
}

function parseUndo(stored: JsonObject): Undo | undefined {
  if (stored.format !== UNDO_FORMAT) return undefined;
  const apps = Object.entries(asObject(stored.apps)).map(([appId, app]) => [appId, parseAppUndo(app)] as const);
  return { apps: new Map(apps), blocks: new Set(asList(stored.blocks, asText)) };
}

/** Without usable notes, disabling still keeps the meaning of the options, if not their spelling. */
export function readUndo(configFile: string): Undo {
  const text = readTextIfPresent(undoPath(configFile));
  const stored = text === undefined ? undefined : readJsonObject(text, parseUndo);
  return stored ?? { apps: new Map(), blocks: new Set() };
}

export function writeUndo(configFile: string, { apps, blocks }: Undo): void {
  const stored = { format: UNDO_FORMAT, apps: Object.fromEntries(apps), blocks: [...blocks] };
  if (apps.size === 0) removeFile(undoPath(configFile));
  else replaceWithMode(undoPath(configFile), PRIVATE, (fd) => writeAll(fd, `${JSON.stringify(stored, null, 2)}\n`));
}

/** Under sudo, the new file would be root's, and Steam could no longer save its settings. */
export function requireOwnFile(configFile: string): void {
  const { uid } = requireStatus(configFile);
  if (uid === ownIds().uid) return;
  throw new VesselError(`Cannot change ${quote(configFile)}: it belongs to another user (${uid})`, {
    code: "STEAM_FILE_NOT_OURS",
    remedy: "Run Vessel as the user who runs Steam, without sudo",
  });
}

/** A link stays a link, and the file keeps its mode. */
export function replaceConfig(configFile: string, oldBytes: Uint8Array, newBytes: Uint8Array): void {
  for (let age = KEPT_BACKUPS - 1; age > 0; age--) {
    const younger = backupPath(configFile, age - 1);
    if (exists(younger)) rename(younger, backupPath(configFile, age));
  }
  replaceWithMode(backupPath(configFile), PRIVATE, (fd) => writeAll(fd, oldBytes));
  const target = realPath(configFile) ?? configFile;
  replaceWithMode(target, requireStatus(target).mode, (fd) => writeAll(fd, newBytes));
}

export function removeLeftovers(configFile: string): void {
  removeTemporaryFiles([realPath(configFile) ?? configFile, backupPath(configFile), undoPath(configFile)]);
}

/** Tells without parsing, so that a damaged file that never met Vessel stops nothing. */
export function mayNameVessel(file: string): boolean {
  return exists(undoPath(file)) || (readTextIfPresent(file, LARGEST_VDF)?.includes("vessel") ?? false);
}

export function mayUseVessel({ configFile }: SteamAccount): boolean {
  return [configFile, shortcutsPath(configFile)].some((file) => exists(backupPath(file)) || mayNameVessel(file));
}

/** `configFile` is the account's localconfig.vdf. The backups of damaged shortcuts may be their only copy, and stay. */
export function removeBackups(configFile: string): void {
  const areShortcutsSound = unlessDamaged(
    () => readShortcuts(configFile),
    () => {},
  );
  const newest = (areShortcutsSound ? [configFile, shortcutsPath(configFile)] : [configFile]).map((file) =>
    backupPath(file),
  );
  const paths = listIfPresent(dirname(configFile)).map(({ name }) => join(dirname(configFile), name));
  for (const path of paths) if (newest.includes(path.replace(/\.\d$/, ""))) removeFile(path);
}
