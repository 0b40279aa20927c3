// The Flatpak sandbox that we may be in.
import { join, relative } from "./path-names.ts";
import { isWithin } from "./paths.ts";
import type { Environment } from "./self.ts";
import { exists, statusOf } from "./status.ts";
import { homeDirectory } from "./user.ts";

export function isInFlatpak(): boolean {
  return exists("/.flatpak-info");
}

/**
 * An app that keeps its whole home, as Steam does, has ~/.var/app/ID mounted twice: under that name, and as ~.
 * Only the first name means the same on the host, and no hard link or rename crosses from one to the other.
 * Returns that name of an existing file, or else `path`, which is absolute.
 */
export function nameOnHost(path: string, environment: Environment): string {
  const [home, id] = [homeDirectory(environment), environment.get("FLATPAK_ID")];
  if (home === undefined || !id || !isWithin(path, home)) return path;
  const other = join(home, ".var/app", id, relative(home, path));
  const [ours, theirs] = [statusOf(path), statusOf(other)];
  return ours && theirs && ours.device === theirs.device && ours.inode === theirs.inode ? other : path;
}
