import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { decode, encode } from "../../sys/bytes.ts";
import { MEBIBYTE, readFile } from "../../sys/files.ts";
import { statusOf } from "../../sys/status.ts";
import { decodeUtf16, utf16Order } from "../../sys/text.ts";
import { parseVdf, type VdfBlock, VdfError } from "./parse.ts";

export const LARGEST_VDF = 64 * MEBIBYTE;

export interface VdfFile {
  readonly path: string;
  /** `bytesOf` turns this back into the very same bytes. */
  readonly text: string;
  /** The byte order, if the file is UTF-16. */
  readonly utf16: "little" | "big" | undefined;
  readonly root: VdfBlock;
}

export function damagedFile(path: string, problem: string): VesselError {
  return new VesselError(`Cannot read ${quote(path)}: ${problem}`, {
    code: "STEAM_FILE_DAMAGED",
    remedy: "Start Steam and quit it, so that it rewrites the file",
  });
}

export function readVdfFile(path: string): VdfFile {
  if ((statusOf(path)?.size ?? 0) > LARGEST_VDF)
    throw damagedFile(path, `it is larger than ${LARGEST_VDF / MEBIBYTE} MiB`);
  const { text, utf16 } = attempt(`Cannot read ${quote(path)}`, { code: "STEAM_FILE_UNREADABLE" }, () => {
    const bytes = readFile(path, LARGEST_VDF);
    const utf16 = utf16Order(bytes);
    return { utf16, text: utf16 ? decodeUtf16(bytes, utf16) : decode(bytes) };
  });
  try {
    return { path, text, utf16, root: parseVdf(text) };
  } catch (error) {
    throw error instanceof VdfError ? damagedFile(path, error.message) : error;
  }
}

/** The text in the file's own encoding. */
export function bytesOf({ utf16 }: VdfFile, text: string): Uint8Array {
  if (!utf16) return encode(text);
  const bytes = Buffer.from(text, "utf16le");
  return utf16 === "big" ? bytes.swap16() : bytes;
}
