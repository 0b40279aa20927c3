// The tasks of the four commands. Their defaults are made for a terminal, and must not come between a program and
// the streams that it asks for.
import { UsageError } from "../cli/errors.ts";
import {
  ADVERB_SPECS,
  RUN_SPECS,
  SPAWN_SPECS,
  type SpawnFlags,
  WRAP_SPECS,
  type WrapFlags,
} from "./command-options.ts";
import { ENV_SPEC, taskFor } from "./options.ts";
import { feedsInput, type ProcessOptions } from "./process-options.ts";
import type { Task } from "./task.ts";

type TaskMaker = (command: readonly string[], options: ProcessOptions) => Task;

/** As long as `vessel stop` waits: systemd allows each service 90 seconds. */
const SHUTDOWN_MILLISECONDS = 100_000;

/** Without --batch, PRESSURE_VESSEL_SHELL and PRESSURE_VESSEL_TERMINAL would move the streams to a terminal. */
function wrapTask(command: readonly string[], options: WrapFlags & ProcessOptions): Task {
  const task = taskFor({ name: ["wrap"], specs: { ...WRAP_SPECS, env: ENV_SPEC } }, command, options);
  const { shell, terminal, xterm, interactive, batch } = options;
  const isChosen = shell || terminal || xterm || interactive || batch !== undefined;
  return { ...task, defaults: (isRedirected) => (isRedirected && !isChosen ? ["--batch"] : []) };
}

/** An init writes to /dev/console, which a machine with plain pipes lacks. A bundle, or no command, may mean either. */
function defaultConsole(
  command: readonly string[],
  options: SpawnFlags & ProcessOptions,
  isRedirected: boolean,
): string[] {
  if (options.console !== undefined) return [];
  if (options.boot) return feedsInput(options) ? ["--console=interactive"] : [];
  if (isRedirected) return ["--console=pipe"];
  return command.length > 0 && options.ociBundle === undefined ? ["--console=autopipe"] : [];
}

function spawnTask(command: readonly string[], options: SpawnFlags & ProcessOptions): Task {
  const specs = { ...SPAWN_SPECS, env: { ...ENV_SPEC, flag: "--setenv" } };
  const task = taskFor({ name: ["spawn"], specs }, command, options);
  if (feedsInput(options) && (options.console === "read-only" || options.console === "passive"))
    throw new UsageError(`Cannot give input to a console that is ${options.console}`, "Leave the option console out");
  const [plain, redirected] = [defaultConsole(command, options, false), defaultConsole(command, options, true)];
  return {
    ...task,
    defaults: (isRedirected) => (isRedirected ? redirected : plain),
    isMachine: true,
    gracePeriod: options.boot ? SHUTDOWN_MILLISECONDS : undefined,
  };
}

export const TASKS: Readonly<Record<"wrap" | "run" | "adverb" | "spawn", TaskMaker>> = {
  wrap: wrapTask,
  run: (command, options) => taskFor({ name: ["run"], specs: RUN_SPECS }, command, options),
  adverb: (command, options) => taskFor({ name: ["adverb"], specs: ADVERB_SPECS }, command, options),
  spawn: spawnTask,
};
