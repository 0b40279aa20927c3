import { collect } from "../../cache/collect.ts";
import { cacheDirectories } from "../../cache/directories.ts";
import { defineCommand } from "../../cli/command.ts";
import { print } from "../../cli/log.ts";
import { printable } from "../../cli/quote.ts";
import { currentPrefix, prefixOf, readManifest } from "../../player/install/manifest.ts";
import { removeInstallation } from "../../player/install/remove.ts";
import { expandUserPath } from "../../player/user-paths.ts";
import { mayUseVessel, removeBackups } from "../../steam/account-files.ts";
import { findAccounts, findInstallations } from "../../steam/installations.ts";
import { disabling, enabledOptions, switchGames } from "../../steam/switch.ts";
import { realPath } from "../../sys/files.ts";
import type { Environment } from "../../sys/self.ts";
import { counted, STATUSES } from "./listing.ts";
import { refuseOperands } from "./operands.ts";
import { PREFIX_OPTION } from "./prefix.ts";
import { isChange, STEAM_ROOT_OPTION } from "./steam/shared.ts";

/** Returns the number of games. Options that name another installation are that one's to undo. */
function restoreLaunchOptions(prefix: string, steamRoot: string | undefined, environment: Environment): number {
  const targets = findInstallations(environment, steamRoot).flatMap((installation) =>
    findAccounts(installation)
      .filter(mayUseVessel)
      .map((account) => ({ installation, account })),
  );
  const isElsewhere = (program: string): boolean => ![undefined, realPath(prefix)].includes(prefixOf(program));
  const changes = switchGames(targets, disabling(isElsewhere), environment).filter(isChange);
  // They are copies of a file that holds credentials.
  for (const { account } of targets) if (enabledOptions(account).size === 0) removeBackups(account.configFile);
  return new Set(changes.map(({ appId }) => appId)).size;
}

export const command = defineCommand({
  usage: "[OPTION]...",
  description: `Undoes "vessel install" and "vessel steam enable": restores the launch options, removes the files that
    were installed, and clears the cache. Private homes, what games wrote over mods, profiles and logs all stay. If a game
    is enabled, Steam must be closed.`,
  options: { ...PREFIX_OPTION, ...STEAM_ROOT_OPTION },
  statuses: STATUSES,
  run({ options, operands }, { environment, self }) {
    refuseOperands(operands);
    const prefix = options.prefix ? expandUserPath(options.prefix, environment) : currentPrefix(self, environment);
    const manifest = readManifest(prefix);
    // A mistyped --prefix must not undo anything.
    if (!manifest && options.prefix) {
      print(`Vessel is not installed in ${printable(prefix)}.`);
      return 0;
    }
    // First, as games would not start with options that name a missing program.
    const restored = restoreLaunchOptions(prefix, options.steamRoot, environment);
    if (restored > 0) print(`Restored the launch options of ${counted(restored, "game")}.`);
    if (manifest) removeInstallation(prefix, manifest);
    for (const root of cacheDirectories(environment, "skip")) collect(root, "all");
    print(manifest ? `Removed Vessel from ${printable(prefix)}.` : `Vessel is not installed in ${printable(prefix)}.`);
    print("Saves are untouched: private homes stay in ~/.var/app.");
    return 0;
  },
});
