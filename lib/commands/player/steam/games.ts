import { defineCommand } from "../../../cli/command.ts";
import { print } from "../../../cli/log.ts";
import type { HomePlan } from "../../../player/saves/home-plan.ts";
import { contextsOf } from "../../../steam/contexts.ts";
import { findInstallations } from "../../../steam/installations.ts";
import { type ListedGame, listGames } from "../../../steam/overview.ts";
import type { Environment } from "../../../sys/self.ts";
import { JSON_OPTION, printJson, printTable, STATUSES } from "../listing.ts";
import { refuseOperands } from "../operands.ts";
import { STEAM_ROOT_OPTION, warnOf } from "./shared.ts";

async function withHomes(
  games: readonly ListedGame[],
  steamRoot: string | undefined,
  environment: Environment,
): Promise<(ListedGame & HomePlan)[]> {
  const { surveyGames } = await import("../../../player/saves/survey.ts");
  const contexts = contextsOf(findInstallations(environment, steamRoot), environment);
  const surveys = contexts.map((context) => surveyGames(context.installations, games, context.environment));
  const surveyed = (await Promise.all(surveys)).flat();
  const plans = new Map(surveyed.map(({ game, home, homeReason, saves }) => [game, { home, homeReason, saves }]));
  return games.flatMap((game) => {
    const plan = plans.get(game);
    return plan ? [{ ...game, ...plan }] : [];
  });
}

export const command = defineCommand({
  usage: "[OPTION]...",
  description: `Lists the games in all Steam libraries. The VESSEL column shows whether a game starts through Vessel for
    all accounts (yes), for some of them, or for none (no). Proton and Steam's runtimes are not listed.

    With --json, "home" is "private" or "real", for the home that the game has or would get. "homeReason" gives the reason,
    and "saves" lists the folders that are shared from your real home. "steam" is "native", "flatpak" or "snap".`,
  options: { ...JSON_OPTION, ...STEAM_ROOT_OPTION },
  statuses: STATUSES,
  async run({ options, operands }, { environment }) {
    refuseOperands(operands);
    const games = listGames(environment, warnOf, options.steamRoot);
    const namesSteam = games.some(({ steam }) => steam === "flatpak");
    const rows = games.map((game) => [
      game.appId,
      game.enabled ? "yes" : game.enabledFor.length > 0 ? "some" : "no",
      ...(namesSteam ? [game.steam] : []),
      game.name,
    ]);
    if (options.json) printJson(await withHomes(games, options.steamRoot, environment));
    else if (games.length === 0) print("Steam has no games installed.");
    else printTable(["APP ID", "VESSEL", ...(namesSteam ? ["STEAM"] : []), "NAME"], rows, environment);
    return 0;
  },
});
