// The small JSON files of a layer.

import { MEBIBYTE, readTextIfPresent, replaceFile } from "../../sys/files.ts";
import { type JsonObject, readJsonObject } from "../../sys/json.ts";
import type { FileStatus } from "../../sys/status.ts";

const LARGEST_NOTE = 256 * MEBIBYTE;
const FORMAT = 1;

/** Gives `undefined` for a file that is missing, damaged or of a later release. */
export function readNote<T>(path: string, read: (note: JsonObject) => T): T | undefined {
  const text = readTextIfPresent(path, LARGEST_NOTE) ?? "";
  return readJsonObject(text, (note) => (note.format === FORMAT ? read(note) : undefined));
}

export function writeNote(path: string, note: JsonObject): void {
  const text = `${JSON.stringify({ format: FORMAT, ...note })}\n`;
  if (readTextIfPresent(path, LARGEST_NOTE) !== text) replaceFile(path, text);
}

/** Changes when a file is written to. */
export function contentStamp({ size, modified }: FileStatus): string {
  return `${size} ${modified.seconds}.${modified.nanoseconds}`;
}

/** Changes with the name, the mode and the owner too, and no program can set it. */
export function changeStamp({ changed }: FileStatus): string {
  return `${changed.seconds}.${changed.nanoseconds}`;
}
