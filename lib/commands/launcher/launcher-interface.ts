import { defineCommand } from "../../cli/command.ts";
import { UsageError } from "../../cli/errors.ts";
import { interfaceSteps } from "../../launcher/interface-program.ts";
import { execPlan } from "../../plan/helper.ts";

const STATUS_FAILED = 125;

export const command = defineCommand({
  usage: "LAYER[:LAYER]... [--] COMMAND [ARGUMENT]...",
  description: `Runs COMMAND in place of this process. If the environment variable STEAM_COMPAT_LAUNCHER_SERVICE matches
one of the given layers, such as container-runtime or proton, it runs COMMAND under a launcher on the session bus instead.
The launcher prints how to connect to it. Set SRT_LAUNCHER_SERVICE to choose the launcher program.`,
  options: {},
  syntax: { stopsAtOperand: true },
  statuses: { usage: STATUS_FAILED, failure: STATUS_FAILED },
  run({ operands: [layers, ...rest] }, { environment, self }) {
    const argv = rest[0] === "--" ? rest.slice(1) : rest;
    if (layers === undefined || argv.length === 0) throw new UsageError("A layer name and a command are needed");
    const steps = interfaceSteps(layers.split(":"), argv, environment, [...self, "launcher"]);
    return execPlan({ steps, failureStatus: STATUS_FAILED });
  },
});
