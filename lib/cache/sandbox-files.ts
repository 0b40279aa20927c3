// Flatpak makes the root of a sandbox, its /etc and its ld.so.cache anew at each start. Such files are known by
// what they hold, or each start of Steam would outdate the cache.

import { crc32 } from "../sys/crc32.ts";
import { orUndefined } from "../sys/errno.ts";
import { listIfPresent, MEBIBYTE, readFile, readLink } from "../sys/files.ts";
import { isInFlatpak } from "../sys/flatpak.ts";
import { once } from "../sys/memo.ts";
import { type FileStatus, isSameDevice, linkStatusOf } from "../sys/status.ts";

const LARGEST_FILE = 16 * MEBIBYTE;

const sandboxRoot = once(() => (isInFlatpak() ? linkStatusOf("/") : undefined));

export function hasSandboxFiles(): boolean {
  return sandboxRoot() !== undefined;
}

function contentOf(path: string, { type }: FileStatus): Uint8Array | undefined {
  if (type === "file") return orUndefined(() => readFile(path, LARGEST_FILE));
  if (type === "symlink") return Buffer.from(readLink(path) ?? "");
  const names = listIfPresent(path).map(({ name }) => name);
  return Buffer.from(names.sort().join("/"));
}

/** Gives `undefined` for a file that outlives the sandbox. No link is followed. */
export function sandboxFileChecksum(path: string): number | undefined {
  const top = sandboxRoot();
  const status = top && linkStatusOf(path);
  const content = top && status && isSameDevice(status.device, top.device) ? contentOf(path, status) : undefined;
  return content && crc32(content);
}
