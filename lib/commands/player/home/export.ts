import { defineCommand } from "../../../cli/command.ts";
import { UsageError, VesselError } from "../../../cli/errors.ts";
import { log, print } from "../../../cli/log.ts";
import { printable, quote } from "../../../cli/quote.ts";
import { type ExportOptions, exportHome } from "../../../player/homes/export.ts";
import { keysWithData } from "../../../player/homes/inventory.ts";
import type { Environment } from "../../../sys/self.ts";
import { STATUSES } from "../listing.ts";
import { forEachSteam } from "../steam/each-steam.ts";
import { DRY_RUN, GAME_HELP, keyInUse } from "./game.ts";
import { findCandidates, homeContexts, STEAM_OPTION } from "./which-steam.ts";

/** A game whose profile has given it a name may have a home from before that as well. */
async function keysOf(key: string, environment: Environment): Promise<string[]> {
  const stored = keysWithData(environment);
  const keys = [key, await keyInUse(key, environment)].filter((each) => stored.includes(each));
  if (keys.length > 0) return keys;
  throw new VesselError(`Cannot export the home of ${quote(key)}: the game has no private home`, {
    code: "HOME_NOT_FOUND",
    remedy: 'Run "vessel home list" to see the games that have one',
  });
}

/** One game's failure must not keep the saves of the others in. */
function isExported(key: string, environment: Environment, options: ExportOptions): boolean {
  try {
    const sentences = exportHome(key, environment, options);
    if (sentences.length === 0) print(`${printable(key)}: There is nothing new to export.`);
    else print([`${printable(key)}:`, ...sentences].join("\n  "));
    return true;
  } catch (error) {
    if (!(error instanceof VesselError)) throw error;
    log.error(error.remedy ? `${error.message}. ${error.remedy}.` : error.message);
    return false;
  }
}

export const command = defineCommand({
  usage: "[OPTION]... GAME...",
  description: `Copies saves from the game's private home to your real home, so that the game finds them without Vessel.
    If a folder exists in both homes and its files differ, the copy with the newest file is used and the other is backed
    up. The private home is not deleted.

    ${GAME_HELP}`,
  options: {
    all: { flag: "--all", help: "Export every game that has a private home" },
    again: { flag: "--again", help: "Also copy files that were exported before, and have been deleted since" },
    ...DRY_RUN,
    ...STEAM_OPTION,
  },
  statuses: STATUSES,
  async run({ options, operands }, { environment }) {
    if (options.all && operands.length > 0) throw new UsageError("Cannot use both --all and the name of a game");
    if (!options.all && operands.length === 0) throw new UsageError("No game was given", "Name one, or give --all");
    const contexts = homeContexts(options.steam, environment);
    const keys = new Map(contexts.map((each) => [each.kind, options.all ? keysWithData(each.environment) : []]));
    for (const operand of operands) {
      for (const game of await findCandidates(operand, options.steam, environment, ({ hasData }) => hasData))
        keys.get(game.kind)?.push(...(await keysOf(game.key, game.environment)));
    }
    const reached = contexts.filter(({ kind }) => keys.get(kind)?.length);
    if (reached.length === 0) print("No game has a private home yet.");
    const choices = { isDryRun: Boolean(options.dryRun), isAfresh: Boolean(options.again) };
    const isDone = await forEachSteam(reached, async (context) => {
      const results = [...new Set(keys.get(context.kind))].map((key) => isExported(key, context.environment, choices));
      return !results.includes(false);
    });
    return isDone ? 0 : STATUSES.failure;
  },
});
