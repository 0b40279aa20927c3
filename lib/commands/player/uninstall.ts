import { collect } from "../../cache/collect.ts";
import { cacheDirectories } from "../../cache/directories.ts";
import { defineCommand } from "../../cli/command.ts";
import { print } from "../../cli/log.ts";
import type { OptionTable, Values } from "../../cli/options.ts";
import { printable } from "../../cli/quote.ts";
import { currentPrefix, prefixOf, readManifest } from "../../player/install/manifest.ts";
import { removeInstallation } from "../../player/install/remove.ts";
import { expandUserPath } from "../../player/user-paths.ts";
import { mayUseVessel, removeBackups } from "../../steam/account-files.ts";
import { findAccounts, findInstallations } from "../../steam/installations.ts";
import { disabling, enabledOptions, previewSwitch, switchGames } from "../../steam/switch.ts";
import { realPath } from "../../sys/files.ts";
import type { Environment } from "../../sys/self.ts";
import { counted, STATUSES } from "./listing.ts";
import { refuseOperands } from "./operands.ts";
import { PREFIX_OPTION } from "./prefix.ts";
import { isChange, knownGames, STEAM_ROOT_OPTION, SWITCH_OPTIONS, warnOfObstacles } from "./steam/shared.ts";
import { bringSavesOut, EXPORT_OPTION } from "./steam/way-back.ts";

const OPTIONS = {
  ...PREFIX_OPTION,
  ...EXPORT_OPTION,
  dryRun: SWITCH_OPTIONS.dryRun,
  ...STEAM_ROOT_OPTION,
} as const satisfies OptionTable;

/** Options that name another installation are that one's to undo. */
async function leaveSteam(prefix: string, options: Values<typeof OPTIONS>, environment: Environment): Promise<void> {
  const isDryRun = options.dryRun ?? false;
  const targets = findInstallations(environment, options.steamRoot).flatMap((installation) =>
    findAccounts(installation)
      .filter(mayUseVessel)
      .map((account) => ({ installation, account })),
  );
  const direction = disabling((program) => ![undefined, realPath(prefix)].includes(prefixOf(program)));
  const games = knownGames(environment);
  if (options.export !== false)
    await bringSavesOut({ targets, direction, games, includes: () => true, isDryRun }, environment);

  const outcomes = isDryRun ? previewSwitch(targets, direction) : switchGames(targets, direction, environment);
  warnOfObstacles(outcomes, direction, games);
  const count = new Set(outcomes.filter(isChange).map(({ appId }) => appId)).size;
  if (count > 0) print(`${isDryRun ? "Would restore" : "Restored"} the launch options of ${counted(count, "game")}.`);
  // They are copies of a file that holds credentials.
  for (const { account } of isDryRun ? [] : targets)
    if (enabledOptions(account).size === 0) removeBackups(account.configFile);
}

export const command = defineCommand({
  usage: "[OPTION]...",
  description: `Undoes "vessel install" and "vessel steam enable". It copies the saves of every private home to your real
    one, restores the launch options, removes the files that were installed, and clears the cache. Private homes, what
    games wrote over mods, backups of saves, profiles and logs all stay. If a game is enabled, Steam must be closed.`,
  options: OPTIONS,
  statuses: STATUSES,
  async run({ options, operands }, { environment, self }) {
    refuseOperands(operands);
    const prefix = options.prefix ? expandUserPath(options.prefix, environment) : currentPrefix(self, environment);
    const manifest = readManifest(prefix);
    // A mistyped --prefix must not undo anything.
    if (!manifest && options.prefix) {
      print(`Vessel is not installed in ${printable(prefix)}.`);
      return 0;
    }
    // First, as games would not start with options that name a missing program.
    await leaveSteam(prefix, options, environment);
    if (!options.dryRun) {
      if (manifest) removeInstallation(prefix, manifest);
      for (const root of cacheDirectories(environment, "skip")) collect(root, "all");
    }
    const removed = `${options.dryRun ? "Would remove" : "Removed"} Vessel from ${printable(prefix)}.`;
    print(manifest ? removed : `Vessel is not installed in ${printable(prefix)}.`);
    print("The private homes stay in ~/.var/app.");
    return 0;
  },
});
