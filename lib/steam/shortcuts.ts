// The non-Steam games in one account's shortcuts.vdf.
import { attempt } from "../cli/errors.ts";
import { quote } from "../cli/quote.ts";
import { encode } from "../sys/bytes.ts";
import { crc32 } from "../sys/crc32.ts";
import { readFile } from "../sys/files.ts";
import { dirname, join } from "../sys/paths.ts";
import { exists } from "../sys/status.ts";
import { type BinaryEntry, BinaryVdfError, entryAt, parseBinaryVdf, TYPE, textAt } from "./vdf/binary.ts";
import { damagedFile, LARGEST_VDF } from "./vdf/file.ts";

export const SHORTCUTS_NAME = "shortcuts.vdf";
/** Set in the id that Steam gives a shortcut, and in that of no app. */
const SHORTCUT_BIT = 0x80000000;

export interface Shortcut {
  readonly appId: string;
  readonly name: string;
  /** Without its quotes. */
  readonly directory: string;
  readonly wasPlayed: boolean;
  readonly block: BinaryEntry;
}

export function isShortcutId(appId: string): boolean {
  return Number(appId) >= SHORTCUT_BIT && Number(appId) < 2 * SHORTCUT_BIT;
}

/** `configFile` is the account's localconfig.vdf. */
export function shortcutsPath(configFile: string): string {
  return join(dirname(configFile), SHORTCUTS_NAME);
}

function describeShortcut(block: BinaryEntry): Shortcut {
  const name = textAt(block, "appname") ?? "";
  const program = textAt(block, "exe") ?? "";
  // Older clients stored no id, and computed this one.
  const id = Number(textAt(block, "appid")) || crc32(encode(program + name)) | SHORTCUT_BIT;
  return {
    appId: String(id >>> 0),
    name: name || program,
    directory: (textAt(block, "startdir") ?? "").replace(/^"(.*)"$/s, "$1"),
    wasPlayed: Number(textAt(block, "lastplaytime")) > 0,
    block,
  };
}

export function parseShortcuts(path: string, bytes: Buffer): Shortcut[] {
  if (bytes.length === 0) return [];
  try {
    const list = entryAt(parseBinaryVdf(bytes), "shortcuts");
    if (list?.type !== TYPE.block) throw damagedFile(path, 'it has no "shortcuts" block');
    return list.entries.filter(({ type }) => type === TYPE.block).map(describeShortcut);
  } catch (error) {
    throw error instanceof BinaryVdfError ? damagedFile(path, error.message) : error;
  }
}

/** An account without shortcuts may have no file, which reads as empty. */
export function readShortcutBytes(path: string): Buffer {
  if (!exists(path)) return Buffer.alloc(0);
  return attempt(`Cannot read ${quote(path)}`, { code: "STEAM_FILE_UNREADABLE" }, () => readFile(path, LARGEST_VDF));
}

export function readShortcuts(configFile: string): Shortcut[] {
  const path = shortcutsPath(configFile);
  return parseShortcuts(path, readShortcutBytes(path));
}
