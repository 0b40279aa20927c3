// The Flatpak sandbox that we may be in.
import { readTextIfPresent } from "./files.ts";
import { isWithin, join, relative } from "./paths.ts";
import { exists, isSameFile, statusOf } from "./status.ts";
import { accountHome } from "./user.ts";

const INFO = "/.flatpak-info";

export function isInFlatpak(): boolean {
  return exists(INFO);
}

/** ~/.var/app/ID. Flatpak mounts it at the path that it has on the host. */
export function appDirectory(): string | undefined {
  return /^instance-path=(.+)$/m.exec(readTextIfPresent(INFO) ?? "")?.[1];
}

/**
 * An app that keeps its whole home, as Steam does, has its directory mounted twice: under its own name, and as ~.
 * Only the first name means the same on the host. Returns that name of an existing file, or else `path`.
 */
export function nameOnHost(path: string): string {
  const [home, app] = [accountHome(), appDirectory()];
  if (home === undefined || app === undefined || !isWithin(path, home)) return path;
  const other = join(app, relative(home, path));
  return isSameFile(statusOf(path), statusOf(other)) ? other : path;
}
