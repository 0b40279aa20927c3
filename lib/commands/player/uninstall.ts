import { collect } from "../../cache/collect.ts";
import { cacheDirectories } from "../../cache/directories.ts";
import { defineCommand } from "../../cli/command.ts";
import { print } from "../../cli/log.ts";
import type { OptionTable, Values } from "../../cli/options.ts";
import { printable } from "../../cli/quote.ts";
import { flatpakPrefix } from "../../player/install/flatpak-copy.ts";
import { currentPrefix, defaultPrefix, prefixOf, readManifest } from "../../player/install/manifest.ts";
import { removeInstallation } from "../../player/install/remove.ts";
import { homesDirectory } from "../../player/places.ts";
import { expandUserPath } from "../../player/user-paths.ts";
import { mayUseVessel, removeBackups } from "../../steam/account-files.ts";
import { allContexts, type SteamContext } from "../../steam/contexts.ts";
import { reachablePath } from "../../steam/flatpak-home.ts";
import type { InstalledGame } from "../../steam/games.ts";
import { findAccounts, findInstallations } from "../../steam/installations.ts";
import { disabling, enabledOptions, previewSwitch, switchGames } from "../../steam/switch.ts";
import { realPath } from "../../sys/files.ts";
import type { Environment } from "../../sys/self.ts";
import { counted, STATUSES } from "./listing.ts";
import { refuseOperands } from "./operands.ts";
import { PREFIX_OPTION } from "./prefix.ts";
import { forEachSteam } from "./steam/each-steam.ts";
import { EXPORT_OPTION, exportSaves } from "./steam/export-saves.ts";
import { isChange, knownGames, STEAM_ROOT_OPTION, SWITCH_OPTIONS, warnOfObstacles } from "./steam/shared.ts";

const OPTIONS = {
  ...PREFIX_OPTION,
  ...EXPORT_OPTION,
  dryRun: SWITCH_OPTIONS.dryRun,
  ...STEAM_ROOT_OPTION,
} as const satisfies OptionTable;

/** Flatpak's copy stays if the usual installation does, and every Steam that may name a removed program is visited. */
function contextsToLeave(prefix: string, steamRoot: string | undefined, environment: Environment): SteamContext[] {
  const usual = defaultPrefix(environment);
  const chosen = allContexts(findInstallations(environment, steamRoot), environment);
  return allContexts(findInstallations(environment), environment)
    .map((context) => chosen.find((each) => each.kind === context.kind && each.installations.length > 0) ?? context)
    .filter(
      ({ flatpak }) =>
        !flatpak || [realPath(usual), flatpakPrefix(flatpak)].includes(realPath(prefix)) || !readManifest(usual),
    );
}

/** Options that name another installation are that one's to undo. */
async function leaveSteam(
  prefix: string,
  { installations, environment }: SteamContext,
  games: readonly InstalledGame[],
  options: Values<typeof OPTIONS>,
): Promise<void> {
  const isDryRun = options.dryRun ?? false;
  const targets = installations.flatMap((installation) =>
    findAccounts(installation)
      .filter(mayUseVessel)
      .map((account) => ({ installation, account })),
  );
  const direction = disabling(
    (program) => ![undefined, realPath(prefix)].includes(prefixOf(reachablePath(program, environment))),
  );
  if (options.export !== false)
    await exportSaves({ targets, direction, games, includes: () => true, isDryRun }, environment);

  const outcomes = isDryRun ? previewSwitch(targets, direction) : switchGames(targets, direction, environment);
  warnOfObstacles(outcomes, direction, games);
  const count = new Set(outcomes.filter(isChange).map(({ appId }) => appId)).size;
  if (count > 0) print(`${isDryRun ? "Would restore" : "Restored"} the launch options of ${counted(count, "game")}.`);
  // They are copies of a file that holds credentials.
  for (const { account } of isDryRun ? [] : targets)
    if (enabledOptions(account).size === 0) removeBackups(account.configFile);
}

function removeFrom(prefix: string, isDryRun: boolean): void {
  const manifest = readManifest(prefix);
  if (manifest && !isDryRun) removeInstallation(prefix, manifest);
  const removed = `${isDryRun ? "Would remove" : "Removed"} Vessel from ${printable(prefix)}.`;
  print(manifest ? removed : `Vessel is not installed in ${printable(prefix)}.`);
}

export const command = defineCommand({
  usage: "[OPTION]...",
  description: `Undoes "vessel install" and "vessel steam enable", for both native Steam and Flatpak's Steam. It copies the
    saves from every private home to your real home, restores the launch options, removes the installed files and clears
    the cache. It keeps private homes, files that games wrote while they had mods, backups of saves, profiles and logs.
    If any game is enabled, close Steam first.`,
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
    const contexts = contextsToLeave(prefix, options.steamRoot, environment);
    const prefixIn = ({ flatpak }: SteamContext): string => (flatpak ? flatpakPrefix(flatpak) : prefix);
    const games = knownGames(environment);
    // First, as games would not start with options that name a missing program.
    const hasLeft = await forEachSteam(contexts, async (context) => {
      await leaveSteam(prefixIn(context), context, games, options);
      return true;
    });
    if (!hasLeft) return STATUSES.failure;
    const prefixes = new Set([...contexts.map(prefixIn), ...(options.prefix ? [prefix] : [])]);
    for (const each of prefixes) removeFrom(each, options.dryRun ?? false);
    for (const context of options.dryRun ? [] : contexts)
      for (const root of cacheDirectories(context.environment, "skip")) collect(root, "all");
    const homes = contexts.map((each) => (each.flatpak ? printable(homesDirectory(each.environment)) : "~/.var/app"));
    print(`The private homes are kept in ${homes.join(" and ")}.`);
    return 0;
  },
});
