import type { HomePlan } from "../player/saves/home-plan.ts";
import type { ListedGame } from "../steam/overview.ts";
import type { ProcessOptions } from "./child.ts";
import { query } from "./query.ts";

/** An installed game, as `vessel steam games --json` describes it. */
export type SteamGame = ListedGame & Omit<HomePlan, "savesProblem">;

export interface SteamOptions extends Pick<ProcessOptions, "environment" | "signal" | "stderr" | "executable"> {
  /** Steam's directory. The default is every one that is found in the home. */
  readonly steamRoot?: string | undefined;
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
export function steamGames({ steamRoot, ...options }: SteamOptions = {}): Promise<SteamGame[]> {
  return query(
    { words: ["steam", "games", "--json", ...(steamRoot === undefined ? [] : [`--steam-root=${steamRoot}`])] },
    options,
  );
}
