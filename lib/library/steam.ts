import type { HomePlan } from "../player/saves/home-plan.ts";
import type { ListedGame } from "../steam/overview.ts";
import { taskFor } from "./options.ts";
import { type QueryOptions, query } from "./query.ts";
import type { Path } from "./values.ts";

/** An installed game, as `vessel steam games --json` describes it. */
export type SteamGame = ListedGame & Omit<HomePlan, "savesProblem">;

/** The options of `steamGames`. */
export interface SteamOptions extends QueryOptions {
  /** Steam's directory. The default is every one that is found in the home. */
  readonly steamRoot?: Path | undefined;
}

/**
 * Finds the games in all of Steam's libraries.
 *
 * @example
 * ```ts
 * import { steamGames } from "vessel";
 *
 * for (const game of await steamGames()) console.log(game.appId, game.name);
 * ```
 */
export async function steamGames(options: SteamOptions = {}): Promise<SteamGame[]> {
  const specs = { steamRoot: { kind: "path", flag: "--steam-root" } } as const;
  return await query(taskFor({ name: ["steam", "games", "--json"], specs }, [], options), options);
}
