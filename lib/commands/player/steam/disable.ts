import { defineCommand } from "../../../cli/command.ts";
import { print } from "../../../cli/log.ts";
import { contextsOf } from "../../../steam/contexts.ts";
import { findGames, selectGame } from "../../../steam/games.ts";
import { requireInstallations } from "../../../steam/installations.ts";
import { isAppId } from "../../../steam/run-options.ts";
import { disabling } from "../../../steam/switch.ts";
import { STATUSES } from "../listing.ts";
import { forEachSteam } from "./each-steam.ts";
import { EXPORT_OPTION, exportSaves } from "./export-saves.ts";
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
  description: `Removes Vessel from the games' launch options, and restores the options that they had before. Any edits
    that you made since then are kept. It first copies saves from the private homes to your real home, like "vessel home
    export". The private homes are not deleted. Close Steam before you run this command.`,
  options: { ...SWITCH_OPTIONS, ...EXPORT_OPTION },
  statuses: STATUSES,
  async run(parsed, { environment }) {
    requireSelection(parsed);
    const { options, operands } = parsed;
    const installations = requireInstallations(environment, options.steamRoot);
    const games = installations.flatMap((installation) => findGames(installation, warnOf));
    // Launch options outlive the game's installation, so any app id will do.
    const named = operands.map((wanted) => (isAppId(wanted) ? wanted : selectGame(games, wanted).appId));
    const appIds = options.all ? undefined : [...new Set(named)];
    const everyTarget = accountTargets(installations, options.account).map((target) => ({ ...target, appIds }));
    const reached = installations.filter((each) => everyTarget.some(({ installation }) => installation === each));
    // A player who has cleared the options by hand still wants the saves.
    const includes = (key: string): boolean => (appIds ? appIds.includes(key) : isAppId(key));

    const isDone = await forEachSteam(contextsOf(reached, environment), async (context) => {
      const targets = everyTarget.filter(({ installation }) => context.installations.includes(installation));
      const change = { targets, direction: disabling(), games, isDryRun: options.dryRun ?? false };
      if (options.export !== false) await exportSaves({ ...change, includes }, context.environment);
      const isChanged = switchAndReport(change, context.environment).some(isChange);
      if (options.all && !isChanged) print("No game starts through Vessel.");
      if (isChanged && options.export === false)
        print(
          '\nSaves made with Vessel are still in the private homes. Use "vessel home export" to copy them to your real home.',
        );
      return true;
    });
    return isDone ? 0 : STATUSES.failure;
  },
});
