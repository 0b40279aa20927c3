// The Flatpak sandbox that we may be in.

import { readTextIfPresent } from "./files.ts";
import { parseIni } from "./ini.ts";
import { once } from "./memo.ts";
import { isWithin, join, relative } from "./paths.ts";
import { exists, isSameFile, statusOf } from "./status.ts";
import { accountHome } from "./user.ts";

export const FLATPAK_INFO = "/.flatpak-info";

/** From one of Flatpak's key files. The keys that we read occur in one group each. */
export function keyFileValue(file: string, key: string): string | undefined {
  return parseIni(readTextIfPresent(file) ?? "").entries.find((entry) => entry.key === key)?.value;
}

export const isInFlatpak: () => boolean = once(() => exists(FLATPAK_INFO));

/** ~/.var/app/ID. Flatpak mounts it at the path that it has on the host. */
export function appDirectory(): string | undefined {
  return keyFileValue(FLATPAK_INFO, "instance-path") || undefined;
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
