// What people put into bug reports: the container's plan, and the libraries that override the runtime's.

import { log, logAtLeast } from "../cli/log.ts";
import { printable } from "../cli/quote.ts";
import { OVERRIDES } from "../graphics/stack.ts";
import { describePlan } from "../plan/describe.ts";
import type { Plan } from "../plan/steps.ts";
import { listIfPresent, readLink } from "../sys/files.ts";
import { join } from "../sys/path-names.ts";
import type { Environment } from "../sys/self.ts";

function listFiles(directory: string, shownAs: string): string[] {
  return listIfPresent(directory).flatMap(({ name, type }) => {
    const [path, shown] = [join(directory, name), join(shownAs, name)];
    if (type === "directory") return listFiles(path, shown);
    return [printable(type === "symlink" ? `${shown} -> ${readLink(path)}` : shown)];
  });
}

function listOverrides({ steps }: Plan): string[] {
  return steps.flatMap((step) =>
    step.op === "bind" && step.target.path === OVERRIDES ? listFiles(step.source.path, OVERRIDES) : [],
  );
}

/** SRT_LOG can ask for either part without the rest of the debugging output. */
export function reportContainer(plan: Plan, environment: Environment): void {
  const topics = environment.get("SRT_LOG")?.split(/[:, ]/) ?? [];
  if (topics.includes("overrides") || topics.includes("container")) logAtLeast("info");
  if (topics.includes("overrides")) log.info(["The overrides:", ...listOverrides(plan)].join("\n"));
  log[topics.includes("container") ? "info" : "debug"](`The plan:\n${describePlan(plan)}`);
}
