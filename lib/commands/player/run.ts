import { defineCommand } from "../../cli/command.ts";
import { UsageError } from "../../cli/errors.ts";
import { log, logAtLeast } from "../../cli/log.ts";
import { planGame } from "../../container/plan.ts";
import type { GameSettings } from "../../container/settings.ts";
import { DRY_RUN_OPTION, printPlan } from "../../plan/dry-run.ts";
import { execPlan } from "../../plan/helper.ts";
import { resolveProfile } from "../../player/profiles/choices.ts";
import { outputCopySteps, startLog } from "../../player/run/log-file.ts";
import { describeSettings, gameSettings, type Launch, requireKey, steamAppId } from "../../player/run/settings.ts";
import { RUN_OPTIONS } from "../../steam/run-options.ts";

const STATUSES = { usage: 2, failure: 1 } as const;

async function settingsFor(launch: Launch, isDryRun: boolean): Promise<GameSettings> {
  const settings = gameSettings(launch);
  const { choices } = launch.profile;
  if (choices.mod.length === 0) return settings;
  const { describeLayers, prepareLayers } = await import("../../player/run/mods.ts");
  const layers = describeLayers(requireKey(launch), choices, launch.environment);
  return { ...settings, layers, hold: isDryRun ? [] : [prepareLayers(layers)] };
}

export const command = defineCommand({
  usage: "[OPTION]... [--] COMMAND [ARGUMENT]...",
  description: `Starts a game with a home of its own. In Steam, the launch options are: vessel run -- %command%

    Every option that chooses something for the game is also a key in ~/.config/vessel/config.toml, under [default] or
    under [app.ID] with its app id or name. Lists add up; otherwise the command line wins.

    Each launch leaves a log in ~/.local/state/vessel/logs.`,
  options: {
    ...RUN_OPTIONS,
    ...DRY_RUN_OPTION,
    verbose: { flag: "--verbose", help: "Tell more about what is done" },
  },
  syntax: { stopsAtOperand: true },
  statuses: STATUSES,
  // A mistake in the launch options is just what a player needs the log for.
  beforeUsageError: ({ environment }) => void startLog(steamAppId(environment), [], environment),
  async run({ options, operands: command }, { environment, self }) {
    if (options.verbose) logAtLeast("debug");
    const appId = steamAppId(environment);
    const logFd = options.dryRun ? undefined : startLog(options.name ?? appId, command, environment);
    if (command.length === 0)
      throw new UsageError("No command was given", "In Steam, end the launch options with %command%");
    const profile = await resolveProfile(options, appId, environment);
    const settings = await settingsFor({ command, profile, appId, environment, self }, options.dryRun !== undefined);
    for (const line of describeSettings(settings)) log.info(line);
    const plan = await planGame(settings);
    if (options.dryRun) return printPlan(plan, options.dryRun);
    return execPlan({ ...plan, steps: [...outputCopySteps(logFd), ...plan.steps] });
  },
});
