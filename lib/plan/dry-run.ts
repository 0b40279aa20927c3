import { print } from "../cli/log.ts";
import type { OptionTable } from "../cli/options.ts";
import type { HelperPlan } from "./steps.ts";

const FORMATS = ["text", "json"] as const;

export const DRY_RUN_OPTION = {
  dryRun: {
    flag: "--dry-run",
    value: "FORMAT",
    implicit: "text",
    choices: FORMATS,
    help: "Print the setup steps without running anything",
  },
} as const satisfies OptionTable;

export async function printPlan(plan: HelperPlan, format: (typeof FORMATS)[number]): Promise<number> {
  const { describePlan, planAsJson } = await import("./describe.ts");
  print(format === "json" ? planAsJson(plan) : describePlan(plan));
  return 0;
}
