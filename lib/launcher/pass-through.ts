// Running a command as if nothing stood between it and our caller.
import { commandSteps } from "../plan/command.ts";
import type { Step } from "../plan/steps.ts";
import type { Environment } from "../sys/self.ts";

export function passThroughSteps(argv: readonly string[], environment: Environment, kept: readonly number[]): Step[] {
  return commandSteps({ argv, environment, moves: kept.map((fd) => ({ from: fd, to: fd })) });
}
