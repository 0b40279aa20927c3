import { UsageError } from "../../../cli/errors.ts";
import { InvalidValue, type OptionTable } from "../../../cli/options.ts";
import { quote } from "../../../cli/quote.ts";
import { keyFor, keysWithData } from "../../../player/homes/inventory.ts";
import { choicesIn, resolveProfile } from "../../../player/profiles/choices.ts";
import type { SteamContext } from "../../../steam/contexts.ts";
import { isAppId, parseGameName } from "../../../steam/run-options.ts";
import type { Environment } from "../../../sys/self.ts";
import { knownGames } from "../steam/shared.ts";

export const GAME_HELP =
  "GAME is a Steam app ID, the title of a Steam game, or a name that you passed to vessel run --name.";

export const DRY_RUN = {
  dryRun: { flag: "--dry-run", aliases: ["-n"], help: "Show the changes without making them" },
} as const satisfies OptionTable;

export function storedKey(wanted: string, contexts: readonly SteamContext[], environment: Environment): string {
  const stored = contexts.flatMap((context) => keysWithData(context.environment));
  const key = keyFor(wanted, () => knownGames(environment), stored);
  try {
    return parseGameName(key);
  } catch (error) {
    throw error instanceof InvalidValue ? new UsageError(`Cannot use the name ${quote(key)}: ${error.message}`) : error;
  }
}

/** The key that "vessel run" would use: a game's profile may give it another name. */
export async function keyInUse(key: string, environment: Environment): Promise<string> {
  return isAppId(key) ? ((await resolveProfile(choicesIn([]), key, environment)).choices.name ?? key) : key;
}
