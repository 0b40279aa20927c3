// What "install" and "steam enable" put in place.

import type { CommandEntry, Invocation } from "../../cli/command.ts";
import { VesselError } from "../../cli/errors.ts";
import { print } from "../../cli/log.ts";
import { printable } from "../../cli/quote.ts";
import { VERSION } from "../../cli/version.ts";
import { compatibilityTool, type LinkItem, upstreamLinks } from "../../player/install/contents.ts";
import { flatpakPrefix, flatpakProgram } from "../../player/install/flatpak-copy.ts";
import { install } from "../../player/install/install.ts";
import type { FlatpakHome } from "../../steam/flatpak-home.ts";
import type { SteamInstallation } from "../../steam/installations.ts";
import { readLink } from "../../sys/files.ts";
import { executableIn, isLoader } from "../../sys/loader.ts";

const OWN_EXECUTABLE = "/proc/self/exe";

/** The running file may have been replaced since, so it is opened through /proc unless that is the loader. */
export function requireExecutable(self: readonly string[]): string {
  const executable = executableIn(self);
  if (executable !== undefined) return isLoader(readLink(OWN_EXECUTABLE) ?? "") ? executable : OWN_EXECUTABLE;
  throw new VesselError("Cannot install: this Vessel runs from its sources, and has no executable to copy", {
    code: "INSTALL_FAILED",
    remedy: 'Run "npm run build", then "dist/vessel install"',
  });
}

export function commandLinks(commands: readonly CommandEntry[]): LinkItem[] {
  return upstreamLinks(commands.flatMap(({ upstream }) => upstream?.names ?? []));
}

/** The Steams in `toolFor` get it as a compatibility tool too. */
export function installForFlatpak(
  flatpak: FlatpakHome,
  { self, commands }: Invocation,
  toolFor: readonly SteamInstallation[] = [],
): void {
  const prefix = flatpakPrefix(flatpak);
  const items = [...commandLinks(commands), ...toolFor.flatMap((steam) => compatibilityTool(prefix, steam))];
  install({ prefix, executable: requireExecutable(self), items, conveniences: [] });
  print(`Installed Vessel ${VERSION} for Flatpak's Steam as ${printable(flatpakProgram(flatpak))}.`);
}
