import { emptyRoot } from "../../adverb/enter-tree.ts";
import { type Command, defineCommand, type Invocation } from "../../cli/command.ts";
import { UsageError } from "../../cli/errors.ts";
import { isLogged, log, logAtLeast, print } from "../../cli/log.ts";
import { requireInherited } from "../../cli/values.ts";
import { PRESSURE_VESSEL_VERSION } from "../../cli/version.ts";
import { planGame, STATUS_SETUP_FAILED } from "../../game-container/plan.ts";
import type { GameSettings } from "../../game-container/settings.ts";
import { printPlan } from "../../plan/dry-run.ts";
import { enterNamespaces } from "../../plan/namespaces.ts";
import type { HelperPlan } from "../../plan/steps.ts";
import { isInFlatpak } from "../../sys/flatpak.ts";
import { startGame } from "./start.ts";
import { REFUSED_FLAGS, WRAP_OPTIONS } from "./wrap-options.ts";
import { type ParsedWrap, wrapSettings } from "./wrap-settings.ts";

const STATUS_USAGE = 2;

async function planWrap({ options }: ParsedWrap, settings: GameSettings): Promise<HelperPlan> {
  if (settings.environment.has("STEAM_RUNTIME")) {
    throw new UsageError(
      "Cannot run inside Steam's own runtime: STEAM_RUNTIME is set",
      'Use "vessel unruntime", which first removes that runtime from the environment',
    );
  }
  for (const fd of options.passFd) requireInherited(fd, WRAP_OPTIONS.passFd.flag);
  if (settings.environment.get("PRESSURE_VESSEL_WRAP_GUI") && !options.batch) {
    log.warning(
      'Ignoring PRESSURE_VESSEL_WRAP_GUI: Vessel has no options window; use the profiles of "vessel run" instead',
    );
  }
  if (settings.unsharePid) log.warning("With --unshare-pid, Steam cannot track the game's processes");
  if (options.systemdScope && !options.dryRun) {
    (await import("../../game-container/session-calls.ts")).enterSystemdScope(settings.environment, settings.appId);
  }
  return planGame({ ...settings, isDryRun: options.dryRun !== undefined });
}

/** Makes an empty container, for --test. */
function trialPlan(): HelperPlan {
  if (isInFlatpak()) return { subSandbox: { offline: false }, steps: [], failureStatus: STATUS_SETUP_FAILED };
  return { steps: [...enterNamespaces(["mount"]), ...emptyRoot()], failureStatus: STATUS_SETUP_FAILED };
}

/** `adjust` is how unruntime differs. */
export async function runWrap(
  parsed: ParsedWrap,
  invocation: Invocation,
  adjust = (settings: GameSettings) => settings,
): Promise<number> {
  const { options } = parsed;
  if (options.versionOnly) {
    print(PRESSURE_VESSEL_VERSION);
    return 0;
  }
  if (options.verbose) logAtLeast("debug");
  if (invocation.environment.get("STEAM_LINUX_RUNTIME_LOG") === "1") logAtLeast("info");
  if (options.test && options.onlyPrepare) throw new UsageError("Cannot use both --test and --only-prepare");
  const settings = options.test ? undefined : adjust(wrapSettings(parsed, invocation));
  const plan = settings ? await planWrap(parsed, settings) : trialPlan();
  if (options.dryRun) return printPlan(plan, options.dryRun);
  if (settings && (isLogged("info") || invocation.environment.has("SRT_LOG")))
    (await import("../../game-container/report.ts")).reportContainer(plan, settings);
  return startGame(plan, invocation.environment);
}

export const WRAP: Command<typeof WRAP_OPTIONS> = {
  usage: "[OPTION]... [--] COMMAND [ARGUMENT]...",
  description: `Runs COMMAND in a container. The container uses the host's /usr, or a runtime's /usr with the host's graphics
    drivers. The command can still use the working directory, /tmp, /dev, ~/.steam, the desktop's sockets and the paths in
    Steam's environment variables. Vessel waits for the command and all its descendants, and exits with the command's status.

    Other exit statuses: 2 if the command line is invalid, 1 if setup fails, 126 if the command cannot be executed, 127 if
    it is not found, and 128+N if signal N kills it.`,
  options: WRAP_OPTIONS,
  syntax: { refused: REFUSED_FLAGS },
  statuses: { usage: STATUS_USAGE, failure: STATUS_SETUP_FAILED },
  run: (parsed, invocation) => runWrap(parsed, invocation),
};

export const command = defineCommand(WRAP);
