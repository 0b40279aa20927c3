import { defineCommand } from "../../cli/command.ts";
import { impossibleInFlatpak } from "../../game-container/flatpak/refusals.ts";
import { enterContainer, STATUS_ENTER_FAILED } from "../../running/enter.ts";
import { isInFlatpak } from "../../sys/flatpak.ts";
import { CONTAINER_HELP, containerNamed } from "./container.ts";
import { STATUSES } from "./listing.ts";
import { firstOperand } from "./operands.ts";

export const command = defineCommand({
  usage: "NAME [[--] COMMAND [ARGUMENT]...]",
  description: `Runs COMMAND, or else a shell, inside a running game or machine, with its files, variables, working
    directory and restrictions. If the game is in a further container, such as Valve's, so is COMMAND.
    ${CONTAINER_HELP}

    Root enters another user's container as that user. The exit status is the command's, or ${STATUS_ENTER_FAILED} if
    the container cannot be entered.`,
  options: {},
  syntax: { stopsAtOperand: true },
  statuses: { ...STATUSES, failure: STATUS_ENTER_FAILED },
  async run({ operands }, { environment }) {
    if (isInFlatpak()) {
      const remedy = 'Use "flatpak enter" on the host, or start the game with a launcher and use "vessel launch"';
      throw impossibleInFlatpak("enter a container", "it forbids joining namespaces", remedy);
    }
    const container = await containerNamed(firstOperand(operands, "container"), environment);
    const argv = operands.slice(operands[1] === "--" ? 2 : 1);
    return enterContainer({ container, argv, callerEnvironment: environment });
  },
});
