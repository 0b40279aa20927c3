// The Vessel that Flatpak's Steam starts. Its sandbox sees nothing of the installation in the real home.

import { VERSION } from "../../cli/version.ts";
import type { FlatpakHome } from "../../steam/flatpak-home.ts";
import { realPath } from "../../sys/files.ts";
import { executableIn } from "../../sys/loader.ts";
import { join } from "../../sys/paths.ts";
import { canAccess } from "../../sys/status.ts";
import { haveSameContent } from "../homes/save-files.ts";
import { defaultPrefix, installedVersion, PROGRAM } from "./manifest.ts";

export function flatpakPrefix(flatpak: FlatpakHome): string {
  return flatpak.locate(defaultPrefix(flatpak.environment));
}

/** As launch options name it. */
export function flatpakProgram(flatpak: FlatpakHome): string {
  const usual = join(defaultPrefix(flatpak.environment), PROGRAM);
  const located = join(flatpakPrefix(flatpak), PROGRAM);
  return realPath(usual) === located ? usual : located;
}

export function compareVersions(first: string, second: string): number {
  const [ours = [], theirs = []] = [first, second].map((version) => version.match(/\d+/g) ?? []);
  const differences = [0, 1, 2].map((index) => Number(ours[index] ?? 0) - Number(theirs[index] ?? 0));
  return differences.find((difference) => difference !== 0) ?? 0;
}

/** The copy of a later release counts as current, so that an old download does not replace it. */
export function stateOfCopy(flatpak: FlatpakHome, self: readonly string[]): "missing" | "outdated" | "current" {
  const prefix = flatpakPrefix(flatpak);
  const copy = flatpak.locate(join(prefix, PROGRAM));
  if (!flatpak.shows(copy) || !canAccess(copy, "execute")) return "missing";
  const lead = compareVersions(installedVersion(prefix) ?? "0", VERSION);
  if (lead !== 0) return lead > 0 ? "current" : "outdated";
  const own = realPath(executableIn(self) ?? "");
  return own === undefined || haveSameContent(own, copy) ? "current" : "outdated";
}
