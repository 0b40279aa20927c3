// Everything that "vessel steam games" shows.
import type { Environment } from "../sys/self.ts";
import { findGames, type InstalledGame } from "./games.ts";
import {
  findAccounts,
  type ProblemHandler,
  requireInstallations,
  type SteamInstallation,
  unlessDamaged,
} from "./installations.ts";
import { enabledOptions } from "./switch.ts";

export interface ListedGame extends InstalledGame {
  /** Where the Steam that has the game comes from. */
  readonly steam: SteamInstallation["packaging"];
  /** Whether it starts through Vessel for every account that has it. */
  readonly enabled: boolean;
  /** The ids of the accounts for which it does. */
  readonly enabledFor: readonly string[];
}

export function listGames(environment: Environment, onProblem: ProblemHandler, steamRoot?: string): ListedGame[] {
  return requireInstallations(environment, steamRoot).flatMap((installation) => {
    const accounts = findAccounts(installation).map((account) => ({
      id: account.id,
      options: unlessDamaged(() => enabledOptions(account), onProblem),
    }));
    return findGames(installation, onProblem).map((game) => {
      const enabledFor = accounts.filter(({ options }) => options?.has(game.appId)).map(({ id }) => id);
      const owners = game.accounts ?? accounts;
      const enabled = enabledFor.length > 0 && enabledFor.length === owners.length;
      return { ...game, steam: installation.packaging, enabled, enabledFor };
    });
  });
}
