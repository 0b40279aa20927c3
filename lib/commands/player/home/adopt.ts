import { defineCommand } from "../../../cli/command.ts";
import { UsageError } from "../../../cli/errors.ts";
import { print } from "../../../cli/log.ts";
import { printable, shellWord } from "../../../cli/quote.ts";
import { adoptSaves } from "../../../player/homes/adopt.ts";
import { likelySaves } from "../../../player/homes/likely-saves.ts";
import { privateHome } from "../../../player/places.ts";
import { expandUserPath } from "../../../player/user-paths.ts";
import type { Environment } from "../../../sys/self.ts";
import { counted, formatSize, STATUSES } from "../listing.ts";
import { firstOperand } from "../operands.ts";
import { knownGames } from "../steam/shared.ts";
import { GAME_HELP, keyInUse, storedKey } from "./game.ts";

function noPathGiven(key: string, environment: Environment): UsageError {
  const game = knownGames(environment).find(({ appId }) => appId === key);
  const likely = likelySaves(key, game, environment);
  const remedy =
    likely.length > 0
      ? `Going by the name, try: vessel home adopt ${[key, ...likely].map(shellWord).join(" ")}`
      : "Most games keep them in a folder of ~/.local/share or ~/.config";
  return new UsageError("No path to the saves was given", remedy);
}

export const command = defineCommand({
  usage: "GAME PATH...",
  description: `Copies files or folders of your real home to the same place in the game's private home. The originals
    stay, and nothing that is there already is overwritten. Without PATH, it names the likely folders.

    ${GAME_HELP}`,
  options: {},
  statuses: STATUSES,
  async run({ operands }, { environment }) {
    const game = storedKey(firstOperand(operands, "game"), environment);
    if (operands.length === 1) throw noPathGiven(game, environment);
    const key = await keyInUse(game, environment);
    const sources = operands.slice(1).map((path) => expandUserPath(path, environment));
    const { copiedFiles, copiedBytes, kept } = adoptSaves(key, sources, environment);
    const home = printable(privateHome(environment, key));
    print(`Copied ${counted(copiedFiles, "file")} (${formatSize(copiedBytes)}) into ${home}.`);
    if (kept.length > 0)
      print(["These were there already, and are kept as they are:", ...kept.map(printable)].join("\n  "));
    return 0;
  },
});
