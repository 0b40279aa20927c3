import { defineCommand } from "../../../cli/command.ts";
import { print } from "../../../cli/log.ts";
import { findGames, selectGame } from "../../../steam/games.ts";
import { requireInstallations } from "../../../steam/installations.ts";
import { isAppId } from "../../../steam/run-options.ts";
import { disabling } from "../../../steam/switch.ts";
import { STATUSES } from "../listing.ts";
import {
  accountTargets,
  isChange,
  requireSelection,
  SWITCH_OPTIONS,
  SWITCH_USAGE,
  switchAndReport,
  warnOf,
} from "./shared.ts";

export const command = defineCommand({
  usage: SWITCH_USAGE,
  description: `Takes Vessel out of games' launch options, which become what they were before. If you have edited
    them since, your edits stay. Private homes are not touched. Steam must be closed.`,
  options: SWITCH_OPTIONS,
  statuses: STATUSES,
  run(parsed, { environment }) {
    requireSelection(parsed);
    const { options, operands } = parsed;
    const installations = requireInstallations(environment, options.steamRoot);
    const games = installations.flatMap((installation) => findGames(installation, warnOf));
    // Launch options outlive the game's installation, so any app id will do.
    const named = operands.map((wanted) => (isAppId(wanted) ? wanted : selectGame(games, wanted).appId));
    const appIds = options.all ? undefined : [...new Set(named)];
    const targets = accountTargets(installations, options.account).map((target) => ({ ...target, appIds }));

    const isDryRun = options.dryRun ?? false;
    const isChanged = switchAndReport({ targets, direction: disabling(), games, isDryRun }, environment).some(isChange);
    if (options.all && !isChanged) print("No game starts through Vessel.");
    if (isChanged && !isDryRun)
      print('\nSaves made under Vessel stay in the private homes; "vessel home list" shows where.');
    return 0;
  },
});
