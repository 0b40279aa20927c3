import { defineCommand } from "../../cli/command.ts";
import { UsageError } from "../../cli/errors.ts";
import { log, logAtLeast } from "../../cli/log.ts";
import { planGame } from "../../game-container/plan.ts";
import type { GameSettings } from "../../game-container/settings.ts";
import { IGNORED } from "../../game-container/steps.ts";
import { environmentItems, STATUS_NOT_EXECUTABLE, STATUS_NOT_FOUND } from "../../plan/command.ts";
import { DRY_RUN_OPTION, printPlan } from "../../plan/dry-run.ts";
import type { Step } from "../../plan/steps.ts";
import { resolveProfile } from "../../player/profiles/choices.ts";
import { uncoverFiles } from "../../player/run/home.ts";
import { type GameLaunch, isStderrUnseen, requireKey, steamAppId } from "../../player/run/launch.ts";
import { currentLog, outputCopySteps, startLog } from "../../player/run/log-file.ts";
import { noexecWarning } from "../../player/run/noexec.ts";
import { describeSettings, gameSettings } from "../../player/run/settings.ts";
import { RUN_OPTIONS } from "../../steam/run-options.ts";
import { isInFlatpak } from "../../sys/flatpak.ts";
import { startGame } from "../game/start.ts";

const STATUSES = { usage: 2, failure: 1 } as const;
/** After this long, an exit status is the game's own affair, and says nothing about its start. */
const START_UP_SECONDS = 60;

async function settingsFor(launch: GameLaunch): Promise<GameSettings> {
  const { choices } = launch.profile;
  if (isInFlatpak()) (await import("../../player/run/flatpak.ts")).requirePossibleChoices(choices);
  const settings = await gameSettings(launch);
  if (choices.mod.length === 0) return settings;
  const { withMods } = await import("../../player/mods/launch.ts");
  return withMods(settings, requireKey(launch), launch);
}

/** The helper may fail where it can run no program, so a process stays outside the container to tell of it. */
function failureReportSteps({ self, environment }: GameLaunch, likelyCause: string | undefined): Step[] {
  if (!isStderrUnseen()) return [];
  const argv = [
    ...self,
    "report-failure",
    ...(likelyCause ? [`--cause=${likelyCause}`] : []),
    "--",
    ...[currentLog()?.path ?? []].flat(),
  ];
  const own = new Map([...environment].filter(([name]) => !name.startsWith("LD_")));
  const statuses = [STATUS_NOT_EXECUTABLE, STATUS_NOT_FOUND];
  return [
    { op: "standby", role: "report", seconds: START_UP_SECONDS, statuses, failure: IGNORED },
    { op: "exec", paths: self.slice(0, 1), argv, environment: environmentItems(own), failure: IGNORED },
    { op: "end-standby" },
  ];
}

async function prepareProtonLog({ home, appId, environment }: GameSettings): Promise<void> {
  if (home.kind !== "private" || ["", "0"].includes(environment.get("PROTON_LOG") ?? "")) return;
  (await import("../../player/run/proton-log.ts")).linkProtonLog(home.directory, appId, environment);
}

export const command = defineCommand({
  usage: "[OPTION]... [--] COMMAND [ARGUMENT]...",
  description: `Starts a game with its own private home directory. In Steam, use these launch options: vessel run -- %command%

    You can also put the game's options in ~/.config/vessel/config.toml, under [default] for all games or under [app.ID]
    for one app ID or name. Lists from the file and the command line are combined. For other options, the command line wins.

    Each launch writes a log in ~/.local/state/vessel/logs.`,
  options: {
    ...RUN_OPTIONS,
    ...DRY_RUN_OPTION,
    verbose: { flag: "--verbose", help: "Print details of what Vessel is doing" },
  },
  syntax: { stopsAtOperand: true },
  statuses: STATUSES,
  // A mistake in the launch options is just what a player needs the log for.
  beforeUsageError: ({ environment }) => startLog(steamAppId(environment), [], environment),
  async afterFailure({ message, remedy }, { environment }) {
    if (!isStderrUnseen()) return;
    const { notifyOfFailure } = await import("./report-failure.ts");
    notifyOfFailure(remedy ? `${message}\n${remedy}` : message, currentLog()?.path, environment);
  },
  async run({ options, operands: command }, { environment, self }) {
    if (options.verbose) logAtLeast("debug");
    const appId = steamAppId(environment);
    if (!options.dryRun) startLog(options.name ?? appId, command, environment);
    if (command.length === 0)
      throw new UsageError("No command was given", "In Steam, end the launch options with %command%");
    const profile = await resolveProfile(options, appId, environment);
    const launch = { command, profile, appId, environment, self, isDryRun: options.dryRun !== undefined };
    const settings = await settingsFor(launch);
    for (const line of describeSettings(settings)) log.info(line);
    const warning = noexecWarning(settings);
    if (warning) log.warning(warning);
    const plan = await planGame(settings, (files) => uncoverFiles(launch, files));
    if (options.dryRun) return printPlan(plan, options.dryRun);
    await prepareProtonLog(settings);
    const steps = [...outputCopySteps(), ...failureReportSteps(launch, warning), ...plan.steps];
    return startGame({ ...plan, steps }, environment);
  },
});
