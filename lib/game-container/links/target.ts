// What a game asks to have opened, in terms that hold outside its container.
import { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { decode, encode } from "../../sys/bytes.ts";
import { realPath } from "../../sys/files.ts";
import { dirname, isWithin, join, relative } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { exists, isSameFile, statusOf } from "../../sys/status.ts";
import { accountHome, homeDirectory, userDirectory } from "../../sys/user.ts";

export type LinkTarget = { readonly url: string; readonly scheme: string } | { readonly path: string };

export const CANNOT_OPEN = "LINK_FAILED";
const SCHEME = /^([a-z][a-z\d+.-]*):/i;
const LOCAL_FILE_URL = /^file:(?:\/\/(?:localhost)?)?(\/(?!\/)[^?#]*)/i;
/** A line break would end a request to Steam, and D-Bus carries nothing but UTF-8. */
const UNSAFE_IN_URL = /[\p{Cc}\p{Cs}]/gu;

function percentEncode(text: string): string {
  return Array.from(encode(text), (byte) => `%${byte.toString(16).toUpperCase().padStart(2, "0")}`).join("");
}

function percentDecode(text: string): string {
  return text.replace(/(?:%(?!00)[\da-f]{2})+/gi, (run) => decode(Buffer.from(run.replaceAll("%", ""), "hex")));
}

export function fileUrl(path: string): string {
  return `file://${path.replace(/[^\w/.~-]+/gu, percentEncode)}`;
}

/** A private home is also mounted at the path that it has outside, and the XDG variables lead there. */
function outsidePath(path: string, environment: Environment): string {
  const ownPath = dirname(userDirectory(environment, "config") ?? "/");
  const status = statusOf(path);
  const covers = [
    [homeDirectory(environment), ownPath],
    [accountHome(), ownPath],
    ["/var/tmp", join(ownPath, ".cache/tmp")],
  ] as const;
  for (const [inside, outside] of covers) {
    const cover = inside && realPath(inside);
    // What is shared into the home is a mount of its own, and has the same path on both sides.
    if (!cover || !isWithin(path, cover) || statusOf(cover)?.mountId !== status?.mountId) continue;
    const candidate = join(outside, relative(cover, path));
    if (isSameFile(status, statusOf(candidate))) return candidate;
  }
  return path;
}

export function parseTarget(word: string, environment: Environment): LinkTarget {
  const scheme = SCHEME.exec(word)?.[1]?.toLowerCase();
  if (scheme !== undefined && scheme !== "file" && !exists(word))
    return { url: word.replace(UNSAFE_IN_URL, percentEncode), scheme };
  const encoded = LOCAL_FILE_URL.exec(word)?.[1];
  // Games often put "file://" before a path without encoding it.
  const spellings = encoded === undefined ? [word] : [percentDecode(encoded), word.slice(word.indexOf(encoded))];
  const path = spellings.map((spelling) => realPath(spelling)).find((real) => real !== undefined);
  if (path !== undefined) return { path: outsidePath(path, environment) };
  throw new VesselError(`Cannot open ${quote(word)}: there is no such file`, { code: CANNOT_OPEN, status: 2 });
}
