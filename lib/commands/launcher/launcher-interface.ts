import { defineCommand } from "../../cli/command.ts";
import { UsageError } from "../../cli/errors.ts";
import { interfaceSteps } from "../../launcher/interface-program.ts";
import { execPlan } from "../../plan/helper.ts";

const STATUS_FAILED = 125;

export const command = defineCommand({
  usage: "LAYER[:LAYER]... [--] COMMAND [ARGUMENT]...",
  description: `Replaces itself with COMMAND. If the variable STEAM_COMPAT_LAUNCHER_SERVICE names one of the layers, such
as container-runtime or proton, COMMAND runs under a launcher on the session bus instead, which prints how to reach it.
SRT_LAUNCHER_SERVICE chooses the launcher's program.`,
  options: {},
  syntax: { stopsAtOperand: true },
  statuses: { usage: STATUS_FAILED, failure: STATUS_FAILED },
  run({ operands: [layers, ...rest] }, { environment, self }) {
    const argv = rest[0] === "--" ? rest.slice(1) : rest;
    if (layers === undefined || argv.length === 0) throw new UsageError("A layer's name and a command are needed");
    const steps = interfaceSteps(layers.split(":"), argv, environment, [...self, "launcher"]);
    return execPlan({ steps, failureStatus: STATUS_FAILED });
  },
});
