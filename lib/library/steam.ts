import { taskFor } from "./options.ts";
import { type QueryOptions, query } from "./query.ts";
import type { Path } from "./values.ts";

/** An installed game, as `vessel steam games --json` describes it. */
export interface SteamGame {
  readonly appId: string;
  readonly name: string;
  /** Where the game's own files are. */
  readonly directory: string;
  readonly library: string;
  /** The root of the installation that knows the game. */
  readonly steamRoot: string;
  /** Where that installation comes from. */
  readonly steam: "native" | "flatpak" | "snap";
  /** A shortcut is a non-Steam game. */
  readonly kind: "game" | "tool" | "shortcut" | "unknown";
  /** For a shortcut, the ids of the accounts that have it. */
  readonly accounts?: readonly string[];
  /** Whether it starts through Vessel for every account that has it. */
  readonly enabled: boolean;
  /** The ids of the accounts for which it does. */
  readonly enabledFor: readonly string[];
  /** The home that it has, or would get. */
  readonly home: "private" | "real";
  readonly homeReason: string;
  /** The folders of the real home that it gets with a private one. */
  readonly saves: readonly string[];
}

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
