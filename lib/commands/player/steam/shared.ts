// What the commands that look at Steam have in common.
import { UsageError, VesselError } from "../../../cli/errors.ts";
import { log, print } from "../../../cli/log.ts";
import type { OptionTable, Parsed } from "../../../cli/options.ts";
import { printable, quote } from "../../../cli/quote.ts";
import { findGames, type InstalledGame } from "../../../steam/games.ts";
import {
  findAccounts,
  findInstallations,
  type SteamAccount,
  type SteamInstallation,
} from "../../../steam/installations.ts";
import { type Direction, type Outcome, previewSwitch, type SwitchTarget, switchGames } from "../../../steam/switch.ts";
import type { Environment } from "../../../sys/self.ts";

export const STEAM_ROOT_OPTION = {
  steamRoot: {
    flag: "--steam-root",
    value: "DIR",
    help: "Use the Steam installation in DIR instead of searching for one",
  },
} as const satisfies OptionTable;

export const SWITCH_OPTIONS = {
  all: { flag: "--all", help: "Change every game" },
  account: { flag: "--account", value: "ID|NAME", help: "Change only this account. The default is all of them" },
  dryRun: { flag: "--dry-run", aliases: ["-n"], help: "Show the changes without making them" },
  ...STEAM_ROOT_OPTION,
} as const satisfies OptionTable;

export const SWITCH_USAGE = "[OPTION]... APPID|NAME...|--all";

export function warnOf({ message, remedy }: VesselError): void {
  log.warning(remedy ? `${message}\n${remedy}` : message);
}

/** For commands that only borrow titles from Steam, and work without it. */
export function knownGames(environment: Environment): InstalledGame[] {
  const onProblem = ({ message }: VesselError): void => log.info(message);
  return findInstallations(environment).flatMap((installation) => findGames(installation, onProblem));
}

export function requireSelection({ options, operands }: Omit<Parsed<typeof SWITCH_OPTIONS>, "uses">): void {
  if (options.all && operands.length > 0) throw new UsageError("Both --all and a game were given");
  if (!options.all && operands.length === 0) {
    throw new UsageError("No game was given", 'Give an app id or a name from "vessel steam games", or --all');
  }
}

export function accountTargets(
  installations: readonly SteamInstallation[],
  wanted: string | undefined,
): SwitchTarget[] {
  const all = installations.flatMap((installation) =>
    findAccounts(installation).map((account) => ({ installation, account })),
  );
  const chosen = all.filter(({ account }) => wanted === undefined || account.id === wanted || account.name === wanted);
  if (chosen.length > 0) return chosen;
  const cause = all.length === 0 ? "nobody has logged in yet" : `none has the id or name ${quote(wanted ?? "")}`;
  const known = all.map(({ account }) => accountLabel(account));
  throw new VesselError(`Cannot find a Steam account: ${cause}`, {
    code: "STEAM_ACCOUNT_NOT_FOUND",
    remedy: all.length === 0 ? "Start Steam, log in, and quit it" : `The accounts are: ${known.join(", ")}`,
  });
}

function accountLabel({ id, name }: SteamAccount): string {
  return name ? `${printable(name)} (${id})` : id;
}

export function isChange({ before, after }: Outcome): boolean {
  return before !== after;
}

function describeOutcome(outcome: Outcome, title: string, state: string, isDryRun: boolean): string {
  if (outcome.obstacle) return `  ${title}: skipped`;
  if (!isChange(outcome)) return `  ${title}: already ${state}`;
  if (!isDryRun) return `  ${title}: ${state}`;
  const shown = (options: string): string => printable(options) || "(none)";
  return `  ${title}: would be ${state}\n    - ${shown(outcome.before)}\n    + ${shown(outcome.after)}`;
}

export interface Switch {
  readonly targets: readonly SwitchTarget[];
  readonly direction: Direction;
  /** For their titles. */
  readonly games: readonly InstalledGame[];
  readonly isDryRun: boolean;
  /** Not called if the change is refused. */
  readonly printIntroduction?: () => void;
}

function titlesOf(games: readonly InstalledGame[]): (outcome: Outcome) => string {
  const titles = new Map(games.map(({ appId, name }) => [appId, `${printable(name)} (${appId})`]));
  return ({ appId }) => titles.get(appId) ?? `App ${printable(appId)}`;
}

export function warnOfObstacles(
  outcomes: readonly Outcome[],
  direction: Direction,
  games: readonly InstalledGame[],
): void {
  const titleOf = titlesOf(games);
  const action = direction.isEnabling ? 'Put "vessel run --" before the program' : "Remove Vessel";
  for (const outcome of outcomes.filter(({ obstacle }) => obstacle)) {
    const remedy = `${action} yourself, under the game's properties in Steam`;
    log.warning(`Cannot change the launch options of ${titleOf(outcome)}: ${outcome.obstacle}\n${remedy}`);
  }
}

/** Makes the change, and prints it by account. */
export function switchAndReport(change: Switch, environment: Environment): Outcome[] {
  const { targets, direction, games, isDryRun } = change;
  const outcomes = isDryRun ? previewSwitch(targets, direction) : switchGames(targets, direction, environment);
  change.printIntroduction?.();
  const titleOf = titlesOf(games);
  const state = direction.isEnabling ? "enabled" : "disabled";
  for (const { account, appIds } of targets) {
    const own = outcomes.filter((outcome) => outcome.account === account && (appIds || isChange(outcome)));
    const lines = own.map((outcome) => describeOutcome(outcome, titleOf(outcome), state, isDryRun));
    const backups = new Set(isDryRun ? [] : own.filter(isChange).map(({ backup }) => backup));
    for (const backup of backups) lines.push(`  Backup: ${printable(backup)}`);
    if (lines.length > 0) print([`Account ${accountLabel(account)}:`, ...lines].join("\n"));
  }
  warnOfObstacles(outcomes, direction, games);
  return outcomes;
}
