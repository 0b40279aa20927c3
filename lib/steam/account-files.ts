// What Vessel keeps beside an account's localconfig.vdf: backups, and the notes for undoing its edits.

import { VesselError } from "../cli/errors.ts";
import { quote } from "../cli/quote.ts";
import { writeAll } from "../sys/descriptors.ts";
import { removeDrafts, replaceWithMode } from "../sys/drafts.ts";
import { listIfPresent, readTextIfPresent, realPath, removeFile, rename } from "../sys/files.ts";
import { asList, asObject, asText, type JsonObject, readJsonObject, ShapeError } from "../sys/json.ts";
import { dirname, join } from "../sys/path-names.ts";
import { ownIds } from "../sys/self.ts";
import { exists, requireStatus } from "../sys/status.ts";
import type { SteamAccount } from "./installations.ts";
import type { AppUndo, Undo } from "./local-config.ts";
import { bytesOf, LARGEST_VDF, type VdfFile } from "./vdf/file.ts";
import { isOneToken } from "./vdf/parse.ts";

const UNDO_FORMAT = 1;
const UNDO_NAME = "vessel-undo.json";
const BACKUP_NAME = "localconfig.vdf.vessel-backup";
const KEPT_BACKUPS = 5;
/** The file holds credentials. */
const PRIVATE = 0o600;

const undoPath = (configFile: string): string => join(dirname(configFile), UNDO_NAME);

/** The newest has the age 0, and no number. */
export function backupPath(configFile: string, age = 0): string {
  return join(dirname(configFile), age === 0 ? BACKUP_NAME : `${BACKUP_NAME}.${age}`);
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
  const stored = readJsonObject(readTextIfPresent(undoPath(configFile)) ?? "", parseUndo);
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
export function replaceConfig(file: VdfFile, newText: string): void {
  const configFile = file.path;
  for (let age = KEPT_BACKUPS - 1; age > 0; age--) {
    const younger = backupPath(configFile, age - 1);
    if (exists(younger)) rename(younger, backupPath(configFile, age));
  }
  replaceWithMode(backupPath(configFile), PRIVATE, (fd) => writeAll(fd, bytesOf(file, file.text)));
  const target = realPath(configFile) ?? configFile;
  replaceWithMode(target, requireStatus(target).mode, (fd) => writeAll(fd, bytesOf(file, newText)));
}

export function removeLeftovers(configFile: string): void {
  removeDrafts([realPath(configFile) ?? configFile, backupPath(configFile), undoPath(configFile)]);
}

/** Tells without parsing, so that a damaged file of an account that never met Vessel stops nothing. */
export function mayUseVessel({ configFile }: SteamAccount): boolean {
  if (exists(backupPath(configFile)) || exists(undoPath(configFile))) return true;
  return readTextIfPresent(configFile, LARGEST_VDF)?.includes("vessel") ?? false;
}

export function removeBackups(configFile: string): void {
  const backups = listIfPresent(dirname(configFile)).filter(({ name }) => name.replace(/\.\d$/, "") === BACKUP_NAME);
  for (const { name } of backups) removeFile(join(dirname(configFile), name));
}
