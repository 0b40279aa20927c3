import { defineCommand } from "../../cli/command.ts";
import { impossibleInFlatpak } from "../../game-container/flatpak/refusals.ts";
import { enterContainer, STATUS_ENTER_FAILED } from "../../running/enter.ts";
import { isInFlatpak } from "../../sys/flatpak.ts";
import { CONTAINER_HELP, containerNamed } from "./container.ts";
import { STATUSES } from "./listing.ts";
import { firstOperand } from "./operands.ts";

export const command = defineCommand({
  usage: "NAME [[--] COMMAND [ARGUMENT]...]",
  description: `Runs COMMAND inside a running game or machine, or a shell if no command is given. The command gets the
    container's files, environment, working directory and restrictions. If the game runs in a nested container, such as
    Valve's, the command runs there too. ${CONTAINER_HELP}

    When root enters another user's container, the command runs as that user. The exit status is the command's, or
    ${STATUS_ENTER_FAILED} if the container cannot be entered.`,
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
