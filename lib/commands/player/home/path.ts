import { defineCommand } from "../../../cli/command.ts";
import { print } from "../../../cli/log.ts";
import { printable } from "../../../cli/quote.ts";
import { privateHome } from "../../../player/places.ts";
import { STDOUT } from "../../../sys/descriptors.ts";
import { isTerminal } from "../../../sys/terminal.ts";
import { STATUSES } from "../listing.ts";
import { onlyOperand } from "../operands.ts";
import { GAME_HELP, keyInUse, storedKey } from "./game.ts";

export const command = defineCommand({
  usage: "GAME",
  description: `Prints where the game's private home is, or will be at its first launch. ${GAME_HELP}`,
  options: {},
  statuses: STATUSES,
  async run({ operands }, { environment }) {
    const key = await keyInUse(storedKey(onlyOperand(operands, "game"), environment), environment);
    const path = privateHome(environment, key);
    print(isTerminal(STDOUT) ? printable(path) : path);
    return 0;
  },
});
