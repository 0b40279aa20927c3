// What a game and its player have in a private home, as opposed to the mount points that launches leave there.

import { listIfPresent } from "../../sys/files.ts";
import { join } from "../../sys/paths.ts";
import { type FileStatus, linkStatusOf } from "../../sys/status.ts";

const WRITE_BITS = 0o222;

export function isEmptyFile(status: FileStatus | undefined): boolean {
  return status?.type === "file" && status.size === 0;
}

/** The helper makes such a file to mount another on. A player's empty file is writable. */
export function isMountPointFile(status: FileStatus | undefined): boolean {
  return isEmptyFile(status) && ((status?.mode ?? 0) & WRITE_BITS) === 0;
}

/** Whether there is anything at or below `path` but directories and mount points. No link is followed. */
export function holdsOwnFiles(path: string): boolean {
  const status = linkStatusOf(path);
  if (status?.type !== "directory") return status !== undefined && !isMountPointFile(status);
  return listIfPresent(path).some(({ name }) => holdsOwnFiles(join(path, name)));
}

/** The files among the mount points at or below `path`, down to `depth` levels. */
export function mountPointFiles(path: string, depth: number): string[] {
  const status = linkStatusOf(path);
  if (status?.type !== "directory") return isMountPointFile(status) ? [path] : [];
  return depth === 0 ? [] : listIfPresent(path).flatMap(({ name }) => mountPointFiles(join(path, name), depth - 1));
}
