import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { decode } from "../../sys/bytes.ts";
import { MEBIBYTE, readFile } from "../../sys/files.ts";
import { statusOf } from "../../sys/status.ts";
import { decodeTypedText, utf16Order } from "../../sys/text.ts";
import { parseVdf, type VdfBlock, VdfError } from "./parse.ts";

export const LARGEST_VDF = 64 * MEBIBYTE;

export interface VdfFile {
  readonly path: string;
  /** Unless the file is UTF-16, `encode` turns this back into the very same bytes. */
  readonly text: string;
  readonly isUtf16: boolean;
  readonly root: VdfBlock;
}

export function damagedFile(path: string, problem: string): VesselError {
  return new VesselError(`Cannot read ${quote(path)}: ${problem}`, {
    code: "STEAM_FILE_DAMAGED",
    remedy: "Start Steam and quit it, so that it writes the file anew",
  });
}

export function readVdfFile(path: string): VdfFile {
  if ((statusOf(path)?.size ?? 0) > LARGEST_VDF)
    throw damagedFile(path, `it is larger than ${LARGEST_VDF / MEBIBYTE} MiB`);
  const { text, isUtf16 } = attempt(`Cannot read ${quote(path)}`, { code: "STEAM_FILE_UNREADABLE" }, () => {
    const bytes = readFile(path, LARGEST_VDF);
    const isUtf16 = utf16Order(bytes) !== undefined;
    return { isUtf16, text: isUtf16 ? decodeTypedText(bytes) : decode(bytes) };
  });
  try {
    return { path, text, isUtf16, root: parseVdf(text) };
  } catch (error) {
    throw error instanceof VdfError ? damagedFile(path, error.message) : error;
  }
}
