// Looks at many games at once: what their launch options and profiles choose, and which home each gets.

import { VesselError } from "../../cli/errors.ts";
import { type AppInfo, readAppInfos } from "../../steam/app-info.ts";
import { playedApps } from "../../steam/game-facts.ts";
import type { InstalledGame } from "../../steam/games.ts";
import { findAccounts, type SteamInstallation, unlessDamaged } from "../../steam/installations.ts";
import { runFlagsIn } from "../../steam/launch-options.ts";
import { enabledOptions } from "../../steam/switch.ts";
import type { Environment } from "../../sys/self.ts";
import { type Choices, choicesIn, profileResolver } from "../profiles/choices.ts";
import { HomeIndex } from "./home-index.ts";
import { type HomePlan, type HomePlanInput, planHome } from "./home-plan.ts";

export interface SurveyedGame extends HomePlanInput, HomePlan {}

const ignore = (): void => {};

const NO_FLAGS = choicesIn([]);

/** A mistake in them is told by the launch, and by "vessel doctor". */
function flagsIn(options: string): Choices {
  const words = runFlagsIn(options).filter((word) => word !== "--verbose");
  return (words.length > 0 && unlessDamaged(() => choicesIn(words), ignore)) || NO_FLAGS;
}

/** Gives a function from an app id and its launch options to all that is chosen for the game. */
export async function choicesResolver(environment: Environment): Promise<(appId: string, options: string) => Choices> {
  const resolve = await profileResolver(environment).catch((error: unknown) => {
    if (!(error instanceof VesselError)) throw error;
  });
  return (appId, options) =>
    unlessDamaged(() => resolve?.(flagsIn(options), appId).choices, ignore) ?? flagsIn(options);
}

function optionsByApp(installation: SteamInstallation): Map<string, string> {
  const accounts = findAccounts(installation);
  return new Map(accounts.flatMap((account) => [...(unlessDamaged(() => enabledOptions(account), ignore) ?? [])]));
}

/** `shareHome` overrules what is chosen so far. */
export async function surveyGames(
  installations: readonly SteamInstallation[],
  games: readonly InstalledGame[],
  environment: Environment,
  shareHome?: boolean,
): Promise<SurveyedGame[]> {
  const index = new HomeIndex(environment);
  const choicesOf = await choicesResolver(environment);
  return installations.flatMap((installation) => {
    const own = games.filter(({ steamRoot }) => steamRoot === installation.root);
    const apps: ReadonlyMap<string, AppInfo> = readAppInfos(
      installation.root,
      own.map(({ appId }) => appId),
    );
    const [played, options] = [playedApps(installation), optionsByApp(installation)];
    return own.map((game) => {
      const { appId } = game;
      const chosen = choicesOf(appId, options.get(appId) ?? "");
      const choices = shareHome === undefined ? chosen : { ...chosen, shareHome };
      const input = {
        game,
        app: apps.get(appId),
        choices,
        isEnabled: options.has(appId),
        wasPlayed: played.has(appId),
      };
      return { ...input, ...planHome(input, index, environment) };
    });
  });
}
