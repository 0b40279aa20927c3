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
  description: `Works like "vessel wrap", for a command that Steam has started. Steam adds its own libraries and programs
    to LD_LIBRARY_PATH and PATH, and this command removes them before it sets up the container. If the container has no
    runtime, they are added back inside it. The libraries that Steam preloads are always passed into the container.`,
  run: (parsed, invocation) => runUnruntime(parsed, invocation),
});
