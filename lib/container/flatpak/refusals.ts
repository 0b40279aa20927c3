// What Flatpak makes impossible.

import { VesselError } from "../../cli/errors.ts";
import type { GameSettings } from "../settings.ts";

export const NO_MOUNTS = "it allows no mounts";

export function impossibleInFlatpak(what: string, why: string, remedy: string): VesselError {
  return new VesselError(`Cannot ${what} inside Flatpak: ${why}`, { code: "FLATPAK_UNSUPPORTED", remedy });
}

export function requirePossible({ home, unsharePid }: GameSettings): void {
  if (unsharePid)
    throw impossibleInFlatpak("use --unshare-pid", "signals would not reach the game", "Leave that option out");
  if (home.kind === "temporary")
    throw impossibleInFlatpak("give the game a home in memory", NO_MOUNTS, "Name a directory with --home");
}
