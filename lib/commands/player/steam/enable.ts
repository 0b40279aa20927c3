import { defineCommand, type Invocation } from "../../../cli/command.ts";
import { VesselError } from "../../../cli/errors.ts";
import { log, print } from "../../../cli/log.ts";
import type { OptionTable, Values } from "../../../cli/options.ts";
import { printable, quote } from "../../../cli/quote.ts";
import { requireHome } from "../../../game-container/home.ts";
import { flatpakProgram, stateOfCopy } from "../../../player/install/flatpak-copy.ts";
import { installedCommand, prefixOf } from "../../../player/install/manifest.ts";
import { requirePossibleChoices } from "../../../player/run/flatpak.ts";
import { SAVES_NOT_FOUND } from "../../../player/saves/home-plan.ts";
import { type SurveyedGame, surveyGames } from "../../../player/saves/survey.ts";
import { contextsOf, type SteamContext } from "../../../steam/contexts.ts";
import { FLATPAK_HOME, flatpakHomeOf } from "../../../steam/flatpak-home.ts";
import { findGames, type InstalledGame, selectGame } from "../../../steam/games.ts";
import { requireUsableInstallations } from "../../../steam/installations.ts";
import { RUN_OPTIONS } from "../../../steam/run-options.ts";
import { type EnableChoices, enabling, type SwitchTarget } from "../../../steam/switch.ts";
import { isWithin, relative } from "../../../sys/paths.ts";
import type { Environment } from "../../../sys/self.ts";
import { STATUSES } from "../listing.ts";
import { forEachSteam } from "./each-steam.ts";
import {
  accountTargets,
  isChange,
  requireSelection,
  SWITCH_OPTIONS,
  SWITCH_USAGE,
  switchAndReport,
  warnOf,
} from "./shared.ts";

const OPTIONS = {
  ...SWITCH_OPTIONS,
  container: RUN_OPTIONS.container,
  shareHome: {
    ...RUN_OPTIONS.shareHome,
    help: "Give the games your real home, or a private one with --no-share-home, instead of letting Vessel choose",
  },
} as const satisfies OptionTable;

function describeHome({ game, home, homeReason, saves }: SurveyedGame, environment: Environment): string {
  const realHome = requireHome(environment);
  const shownHome = flatpakHomeOf(environment) ? `~/${FLATPAK_HOME}` : "~";
  const paths = saves.map((path) => (isWithin(path, realHome) ? `${shownHome}/${relative(realHome, path)}` : path));
  const shared = paths.length > 0 ? `. It shares ${paths.join(", ")}` : "";
  return printable(`  ${game.name} (${game.appId}): ${home} home, because ${homeReason}${shared}`);
}

function printHomes(surveyed: readonly SurveyedGame[], environment: Environment): void {
  if (surveyed.length > 0) print(["Homes:", ...surveyed.map((each) => describeHome(each, environment))].join("\n"));
  const unfound = surveyed.find(({ homeReason }) => homeReason === SAVES_NOT_FOUND)?.game.appId;
  if (unfound === undefined) return;
  const folder = flatpakHomeOf(environment) ? `--steam=flatpak ~/${FLATPAK_HOME}` : "~";
  print(`
To give a game a private home although its saves were not found, copy them there and enable it again:

  vessel home adopt ${unfound} ${folder}/.local/share/FOLDER
  vessel steam enable --no-share-home ${unfound}
`);
}

function isToolOrShortcut({ kind }: InstalledGame): boolean {
  return kind === "tool" || kind === "shortcut";
}

/** A tool or a shortcut may be any program, with its files anywhere. */
function allGames(installed: readonly InstalledGame[]): InstalledGame[] {
  const others = installed.filter(isToolOrShortcut);
  if (others.length > 0)
    print(
      `Skipped these tools and shortcuts, which you can enable by name: ${others.map(({ name }) => printable(name)).join(", ")}`,
    );
  return installed.filter((game) => !isToolOrShortcut(game));
}

/** Another Steam may have a game too. They come in the order of `named`, each once. */
function withOtherCopies(named: readonly InstalledGame[], installed: readonly InstalledGame[]): InstalledGame[] {
  const copies = new Map(named.map(({ appId }): [string, InstalledGame[]] => [appId, []]));
  for (const game of installed) copies.get(game.appId)?.push(game);
  return [...copies.values()].flat();
}

/** That a game keeps the real home is recorded now: after its first launch, every game counts as played. */
function choicesFor(
  surveyed: readonly SurveyedGame[],
  { container, shareHome }: Values<typeof OPTIONS>,
): EnableChoices {
  const { flag, opposite } = RUN_OPTIONS.shareHome;
  const keeping = surveyed.filter(
    ({ homeReason, isEnabled, choices }) => homeReason === SAVES_NOT_FOUND || (isEnabled && choices.shareHome),
  );
  const keepsRealHome = new Set(keeping.map(({ game }) => game.appId));
  if (shareHome !== undefined) return { container, forcedFlag: shareHome ? flag : opposite };
  return { container, flagsFor: (appId) => (keepsRealHome.has(appId) ? [flag] : []) };
}

/** Launch options must never name a program that the sandbox lacks, so it gets its copy first. */
async function programFor(
  { flatpak, environment }: SteamContext,
  { invocation, options }: Request,
): Promise<readonly string[]> {
  const { self } = invocation;
  if (!flatpak) return installedCommand(self, environment);
  if (stateOfCopy(flatpak, self) !== "current") {
    if (options.dryRun) print(`Would install Vessel as ${printable(flatpakProgram(flatpak))}.`);
    else (await import("../installing.ts")).installForFlatpak(flatpak, invocation);
  }
  return [flatpakProgram(flatpak)];
}

/** With Vessel in its options, a game that "run" refuses would not start at all. */
function canStartInFlatpak({ game, choices }: SurveyedGame): boolean {
  try {
    requirePossibleChoices(choices);
    return true;
  } catch (error) {
    if (!(error instanceof VesselError)) throw error;
    log.warning(`${quote(game.name)} was skipped. ${error.message}\n${error.remedy}`);
    return false;
  }
}

interface Request {
  /** Of every Steam, as are the accounts. */
  readonly games: readonly InstalledGame[];
  readonly accounts: readonly SwitchTarget[];
  readonly options: Values<typeof OPTIONS>;
  readonly invocation: Invocation;
}

/** Gives whether every game that was named could be enabled. */
async function enableIn(context: SteamContext, request: Request): Promise<boolean> {
  const { installations, environment, flatpak } = context;
  const { options } = request;
  const wanted = await surveyGames(installations, request.games, environment, options.shareHome);
  const surveyed = flatpak ? wanted.filter(canStartInFlatpak) : wanted;
  const games = surveyed.map(({ game }) => game);
  const targets = request.accounts
    .filter(({ installation }) => installations.includes(installation))
    .map((target) => {
      const own = games.filter(({ steamRoot }) => steamRoot === target.installation.root);
      return { ...target, appIds: own.map(({ appId }) => appId) };
    });

  const program = await programFor(context, request);
  const printIntroduction = (): void => printHomes(surveyed, environment);
  const direction = enabling(program, { ...choicesFor(surveyed, options), flatpak });
  const outcomes = switchAndReport(
    { targets, direction, games, isDryRun: options.dryRun ?? false, printIntroduction },
    environment,
  );
  const reached = new Set(outcomes.map(({ appId }) => appId));
  for (const { name } of games.filter(({ appId }) => !reached.has(appId)))
    log.warning(`Cannot enable ${quote(name)}: that account does not have it`);
  if (wanted.length === 0) print("Steam has no games installed.");
  if (!flatpak && outcomes.some(isChange) && !prefixOf(program.at(-1) ?? "")) {
    print(
      `\nThe launch options run ${printable(program.join(" "))}, so do not move or delete it. "vessel install" copies it to a permanent location.`,
    );
  }
  return Boolean(options.all) || (surveyed.length === wanted.length && !outcomes.some(({ obstacle }) => obstacle));
}

export const command = defineCommand({
  usage: SWITCH_USAGE,
  description: `Makes Steam start games through Vessel, by adding "vessel run" to their launch options. Existing launch
    options keep working, and nothing else in Steam's settings changes. Close Steam before you run this command.

    Each game gets a private home, and its save folders are shared from your real home. A Linux game keeps using your real
    home if you have played it before and Vessel cannot find its saves. The output says which home each game gets, and why.

    NAME is a game's title, or a part of it that matches only one game. --all selects games and demos, but not tools or
    non-Steam shortcuts.`,
  options: OPTIONS,
  statuses: STATUSES,
  async run(parsed, invocation) {
    const { environment } = invocation;
    requireSelection(parsed);
    const { options, operands } = parsed;
    const installations = requireUsableInstallations(environment, warnOf, options.steamRoot);
    const installed = installations.flatMap((installation) => findGames(installation, warnOf, options.all));
    const named = options.all ? allGames(installed) : operands.map((wanted) => selectGame(installed, wanted));
    const games = withOtherCopies(named, installed);
    const accounts = accountTargets(installations, options.account);
    const reached = installations.filter(
      (each) =>
        accounts.some(({ installation }) => installation === each) &&
        (options.all || games.some(({ steamRoot }) => steamRoot === each.root)),
    );
    const contexts = contextsOf(reached.length > 0 ? reached : installations, environment);
    const isDone = await forEachSteam(contexts, (context) =>
      enableIn(context, { games, accounts, options, invocation }),
    );
    return isDone ? 0 : STATUSES.failure;
  },
});
