import { defineCommand } from "../../../cli/command.ts";
import { log, print } from "../../../cli/log.ts";
import { printable } from "../../../cli/quote.ts";
import { privateHome } from "../../../player/places.ts";
import { STDOUT } from "../../../sys/descriptors.ts";
import { isTerminal } from "../../../sys/terminal.ts";
import { STATUSES } from "../listing.ts";
import { onlyOperand } from "../operands.ts";
import { GAME_HELP, keyInUse } from "./game.ts";
import { findCandidates, STEAM_OPTION } from "./which-steam.ts";

export const command = defineCommand({
  usage: "[OPTION]... GAME",
  description: `Prints the path of the game's private home, even if the game has not been started yet. ${GAME_HELP}`,
  options: STEAM_OPTION,
  statuses: STATUSES,
  async run({ options, operands }, { environment }) {
    const [chosen, other] = await findCandidates(
      onlyOperand(operands, "game"),
      options.steam,
      environment,
      ({ hasData }) => hasData,
      ({ isInstalled }) => isInstalled,
    );
    if (other) log.warning("Flatpak's Steam has this game too; add --steam=flatpak to print that home");
    const path = privateHome(chosen.environment, await keyInUse(chosen.key, chosen.environment));
    print(isTerminal(STDOUT) ? printable(path) : path);
    return 0;
  },
});
