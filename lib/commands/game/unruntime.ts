import { defineCommand } from "../../cli/command.ts";
import { unruntime } from "../../container/unruntime.ts";
import { runWrap, WRAP } from "./wrap.ts";

export const command = defineCommand({
  ...WRAP,
  description: `The same as "vessel wrap", for a command that Steam has started. Steam points PATH and LD_LIBRARY_PATH at
    libraries of its own, which are taken out here. A container without a runtime gets them back, and Steam's preloads are
    carried into either kind.`,
  run(parsed, invocation) {
    const { environment, hostVariables, modules } = unruntime(invocation.environment);
    return runWrap(parsed, { ...invocation, environment }, (settings) => ({
      ...settings,
      hostVariables: [...hostVariables, ...(settings.hostVariables ?? [])],
      modules: [...modules, ...(settings.modules ?? [])],
    }));
  },
});
