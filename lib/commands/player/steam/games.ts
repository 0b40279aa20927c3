import { defineCommand } from "../../../cli/command.ts";
import { print } from "../../../cli/log.ts";
import { listGames } from "../../../steam/overview.ts";
import { JSON_OPTION, printJson, printTable, STATUSES } from "../listing.ts";
import { refuseOperands } from "../operands.ts";
import { STEAM_ROOT_OPTION, warnOf } from "./shared.ts";

export const command = defineCommand({
  usage: "[OPTION]...",
  description: `Lists the games in all of Steam's libraries, and whether each starts through Vessel: for every account
    (yes), for some of them, or for none (no). Proton and other tools are left out.`,
  options: { ...JSON_OPTION, ...STEAM_ROOT_OPTION },
  statuses: STATUSES,
  run({ options, operands }, { environment }) {
    refuseOperands(operands);
    const games = listGames(environment, warnOf, options.steamRoot);
    const rows = games.map((game) => [
      game.appId,
      game.enabled ? "yes" : game.enabledFor.length > 0 ? "some" : "no",
      game.name,
    ]);
    if (options.json) printJson(games);
    else if (games.length === 0) print("Steam has no games installed.");
    else printTable(["APP ID", "VESSEL", "NAME"], rows, environment);
    return 0;
  },
});
