// What Flatpak makes impossible.

import { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { isWithin } from "../../sys/paths.ts";
import type { GameSettings } from "../settings.ts";

/** The sandbox has its own. */
const UNKNOWN_TO_HOST = ["/tmp", "/dev/shm", "/run/user"];

export const NO_MOUNTS = "Flatpak does not allow mounts";

export function impossibleInFlatpak(what: string, why: string, remedy: string): VesselError {
  return new VesselError(`Cannot ${what} inside Flatpak: ${why}`, { code: "FLATPAK_UNSUPPORTED", remedy });
}

export function requirePossible({ home, unsharePid }: GameSettings): void {
  if (unsharePid)
    throw impossibleInFlatpak("use --unshare-pid", "signals would not reach the game", "Remove that option");
  if (home.kind === "temporary")
    throw impossibleInFlatpak("give the game a temporary home", NO_MOUNTS, "Choose a directory with --home");
}

/** The portal looks the copy up on the host. */
export function requireKnownToHost(copy: string): void {
  if (!UNKNOWN_TO_HOST.some((directory) => isWithin(copy, directory))) return;
  const why = `its copy is in ${quote(copy)}, which does not exist on the host`;
  throw impossibleInFlatpak("use the runtime", why, "Keep XDG_CACHE_HOME and --variable-dir in your home");
}
