// What Valve's entry script starts under "vessel run --container=vessel": our container, or failing that Valve's.

import { defineCommand } from "../../cli/command.ts";
import { toVesselError } from "../../cli/errors.ts";
import { configureLog, log, logPrefix } from "../../cli/log.ts";
import { parseCommandLine } from "../../cli/parse.ts";
import { NOTE_NAME, PREFIX_VARIABLE, type ReplacementNote, UNRUNTIME } from "../../game-container/replacement.ts";
import { passThroughSteps } from "../../launcher/pass-through.ts";
import { execPlan } from "../../plan/helper.ts";
import type { Step } from "../../plan/steps.ts";
import { readTextIfPresent } from "../../sys/files.ts";
import { asText, optional, readJsonObject } from "../../sys/json.ts";
import { join } from "../../sys/paths.ts";
import { type Environment, inheritedDescriptors } from "../../sys/self.ts";
import { runUnruntime } from "./unruntime.ts";
import { WRAP } from "./wrap.ts";

const FALLING_BACK = "Starting Valve's container instead of Vessel's";

function readNote(program: string): ReplacementNote {
  const note = readJsonObject(readTextIfPresent(join(program, "../..", NOTE_NAME)) ?? "", (stored) => ({
    depot: optional(stored.depot, asText),
    runtime: optional(stored.runtime, asText),
    formerPrefix: optional(stored.formerPrefix, asText),
    cacheDirectory: optional(stored.cacheDirectory, asText),
  }));
  return note ?? {};
}

/** The variables that the script would have passed on without us. */
function withFormerPrefix(environment: Environment, { formerPrefix }: ReplacementNote): Environment {
  const former = new Map(environment);
  if (formerPrefix === undefined) former.delete(PREFIX_VARIABLE);
  else former.set(PREFIX_VARIABLE, formerPrefix);
  return former;
}

function valvesProgram({ formerPrefix, depot }: ReplacementNote, environment: Environment): string {
  const directory = environment.get("PRESSURE_VESSEL_RUNTIME_BASE") ?? depot ?? ".";
  return join(formerPrefix ?? join(directory, "pressure-vessel"), UNRUNTIME);
}

export const command = defineCommand({
  usage: "PROGRAM [OPTION]... [--] COMMAND [ARGUMENT]...",
  description: `Works like "vessel unruntime". If the container cannot be set up, it starts Valve's instead.`,
  options: {},
  syntax: { stopsAtOperand: true },
  statuses: WRAP.statuses,
  async run({ operands: [program = "", ...words] }, invocation) {
    configureLog({ program: "vessel run" });
    const note = readNote(program);
    const environment = withFormerPrefix(invocation.environment, note);
    const valve = passThroughSteps([valvesProgram(note, environment), ...words], environment, inheritedDescriptors());
    const notice = `${logPrefix("warning")}${FALLING_BACK}\n`;
    const standby: Step[] = [{ op: "standby", role: "takeover", notice }, ...valve, { op: "end-standby" }];
    const chosenRuntime = note.runtime ? [`--runtime=${note.runtime}`, "--no-copy-runtime"] : [];
    try {
      const parsed = parseCommandLine(WRAP.options, [...chosenRuntime, ...words], environment, WRAP.syntax);
      const extras = { cacheDirectory: note.cacheDirectory, firstSteps: standby };
      return await runUnruntime(parsed, { ...invocation, environment }, extras);
    } catch (error) {
      log.warning(`${FALLING_BACK}: ${toVesselError(error).message}`);
      return execPlan({ steps: valve, failureStatus: WRAP.statuses.failure });
    }
  },
});
