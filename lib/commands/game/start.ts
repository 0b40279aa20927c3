import { execPlan } from "../../plan/helper.ts";
import type { HelperPlan } from "../../plan/steps.ts";
import type { Environment } from "../../sys/self.ts";

/** It returns only for a sub-sandbox of Flatpak, whose exit status somebody has to stay for. */
export async function startGame(plan: HelperPlan, environment: Environment): Promise<number> {
  if (!plan.subSandbox) return execPlan(plan);
  const { runInSubSandbox } = await import("../../launcher/client/sub-sandbox.ts");
  return runInSubSandbox(plan, plan.subSandbox, environment);
}
