import { defineCommand, type Invocation } from "../../cli/command.ts";
import type { GameSettings } from "../../game-container/settings.ts";
import { unruntime } from "../../game-container/unruntime.ts";
import { runWrap, WRAP } from "./wrap.ts";
import type { ParsedWrap } from "./wrap-settings.ts";

export function runUnruntime(
  parsed: ParsedWrap,
  invocation: Invocation,
  extras: Partial<GameSettings> = {},
): Promise<number> {
  const { environment, hostVariables, modules } = unruntime(invocation.environment);
  return runWrap(parsed, { ...invocation, environment }, (settings) => ({
    ...settings,
    ...extras,
    hostVariables: [...hostVariables, ...(settings.hostVariables ?? [])],
    modules: [...modules, ...(settings.modules ?? [])],
  }));
}

export const command = defineCommand({
  ...WRAP,
  description: `The same as "vessel wrap", for a command that Steam has started. Steam points PATH and LD_LIBRARY_PATH at
    libraries of its own, which are taken out here. A container without a runtime gets them back, and Steam's preloads are
    carried into either kind.`,
  run: (parsed, invocation) => runUnruntime(parsed, invocation),
});
