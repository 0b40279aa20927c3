import { defineCommand } from "../../cli/command.ts";
import { UsageError } from "../../cli/errors.ts";
import { commandSteps } from "../../plan/command.ts";
import { execPlan } from "../../plan/helper.ts";

export const command = defineCommand({
  usage: "[OPTION]... [--] COMMAND [ARGUMENT]...",
  description: "Runs COMMAND as a child, forwards signals to it and exits with its status.",
  options: {
    subreaper: { flag: "--subreaper", opposite: "--no-subreaper", help: "Wait for all of the command's descendants" },
  },
  statuses: { usage: 64, failure: 69 },
  run({ options, operands }, { environment }) {
    if (operands.length === 0) throw new UsageError("No command was given");
    const supervise = { op: "supervise", subreaper: options.subreaper ?? false, hold: [] } as const;
    return execPlan({ steps: [supervise, ...commandSteps({ argv: operands, environment })], failureStatus: 69 });
  },
});
