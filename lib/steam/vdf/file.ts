import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { decode, encode } from "../../sys/bytes.ts";
import { orUndefined } from "../../sys/errno.ts";
import { MEBIBYTE, readFileAs } from "../../sys/files.ts";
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

/** An account's settings are large, and a command reads them several times in a row. */
let latest: Pick<VdfFile, "text" | "root"> | undefined;

export function damagedFile(path: string, problem: string): VesselError {
  return new VesselError(`Cannot read ${quote(path)}: ${problem}`, {
    code: "STEAM_FILE_DAMAGED",
    remedy: "Start Steam and quit it, so that it rewrites the file",
  });
}

function decodeVdf(bytes: Uint8Array): Pick<VdfFile, "text" | "utf16"> {
  const utf16 = utf16Order(bytes);
  return { utf16, text: utf16 ? decodeUtf16(bytes, utf16) : decode(bytes) };
}

export function readVdfFile(path: string): VdfFile {
  const decoded = attempt(`Cannot read ${quote(path)}`, { code: "STEAM_FILE_UNREADABLE" }, () =>
    orUndefined(() => readFileAs(path, decodeVdf, LARGEST_VDF), "EFBIG"),
  );
  if (!decoded) throw damagedFile(path, `it is larger than ${LARGEST_VDF / MEBIBYTE} MiB`);
  const { text, utf16 } = decoded;
  try {
    if (latest?.text !== text) latest = { text, root: parseVdf(text) };
    return { path, text, utf16, root: latest.root };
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
