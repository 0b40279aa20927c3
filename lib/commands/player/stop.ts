import { defineCommand } from "../../cli/command.ts";
import { InvalidValue } from "../../cli/options.ts";
import { parseSeconds } from "../../cli/values.ts";
import { DEFAULT_TIMEOUT_SECONDS, stopContainer } from "../../running/stop.ts";
import { CONTAINER_HELP, containerNamed } from "./container.ts";
import { STATUSES } from "./listing.ts";
import { firstOperand } from "./operands.ts";

function parseTimeout(text: string): number {
  if (parseSeconds(text) < 0) throw new InvalidValue("it must not be negative");
  return parseSeconds(text);
}

export const command = defineCommand({
  usage: "[OPTION]... NAME...",
  description: `Stops games or machines, and waits until they have exited. Each process of a game gets one SIGTERM, and a
    machine is shut down. Any process that is still running after the timeout is killed. ${CONTAINER_HELP}`,
  options: {
    timeout: {
      flag: "--timeout",
      value: "SECONDS",
      parse: parseTimeout,
      help: `Kill the remaining processes after SECONDS. The default is ${DEFAULT_TIMEOUT_SECONDS.game} for a game and ${DEFAULT_TIMEOUT_SECONDS.machine} for a machine`,
    },
  },
  statuses: STATUSES,
  async run({ options, operands }, { environment }) {
    firstOperand(operands, "container");
    const containers = await Promise.all(operands.map((wanted) => containerNamed(wanted, environment)));
    for (const container of containers) stopContainer(container, options.timeout);
    return 0;
  },
});
