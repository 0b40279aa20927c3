// Turns Vessel on and off for games, in the launch options of each account.

import { attempt, VesselError } from "../cli/errors.ts";
import { quote, shellWord } from "../cli/quote.ts";
import { realPath } from "../sys/files.ts";
import { withDirectoryLocked } from "../sys/locks.ts";
import { dirname } from "../sys/paths.ts";
import type { Environment } from "../sys/self.ts";
import { exists } from "../sys/status.ts";
import {
  backupPath,
  mayNameVessel,
  readUndo,
  removeLeftovers,
  replaceConfig,
  requireOwnFile,
  writeUndo,
} from "./account-files.ts";
import { requireSteamClosed } from "./client.ts";
import type { FlatpakHome } from "./flatpak-home.ts";
import { findGame, findShortcuts } from "./games.ts";
import { type SteamAccount, type SteamInstallation, unlessDamaged } from "./installations.ts";
import {
  findVesselCalls,
  obstacleIn,
  replaceCalls,
  runPrefix,
  withoutVessel,
  withRunOption,
  withRunSwitch,
  withVessel,
} from "./launch-options.ts";
import { appIdOf, type OptionsFile, openLocalConfig } from "./options-file.ts";
import { RUN_OPTIONS } from "./run-options.ts";
import { ShortcutOptions } from "./shortcut-options.ts";
import { isShortcutId, readShortcutBytes, shortcutsPath } from "./shortcuts.ts";
import type { AppUndo, Undo } from "./undo.ts";

export { runFlagsIn } from "./launch-options.ts";

const HOME_FLAGS = [RUN_OPTIONS.shareHome.flag, RUN_OPTIONS.shareHome.opposite] as const;

/** An account, and the games to look at in it. */
export interface SwitchTarget {
  readonly installation: SteamInstallation;
  readonly account: SteamAccount;
  /** The default is every app and shortcut in the account's files. */
  readonly appIds?: readonly string[] | undefined;
}

export interface Outcome {
  readonly account: SteamAccount;
  readonly appId: string;
  readonly before: string;
  readonly after: string;
  /** Why the options were left as they are, although they are not as asked. */
  readonly obstacle?: string | undefined;
  /** Where the file that holds these options is copied before it changes. */
  readonly backup: string;
}

interface Decision {
  readonly after: string;
  readonly obstacle?: string;
}

export interface Direction {
  readonly isEnabling: boolean;
  decide(options: string, appId: string, earlier: AppUndo | undefined): Decision;
  /** Whether nothing may go on naming this Vessel. */
  removes?(program: string): boolean;
}

export interface EnableChoices {
  /** The sandbox in which the options will be run. */
  readonly flatpak?: FlatpakHome | undefined;
  readonly container?: string | undefined;
  /** Further flags of "run" for a game that is newly enabled. They must need no quotes. */
  readonly flagsFor?: ((appId: string) => readonly string[]) | undefined;
  /** Takes the place of either flag, also in options that call Vessel already. */
  readonly forcedFlag?: (typeof HOME_FLAGS)[number] | undefined;
}

/** One file of an account, and the games to look at in it. */
interface Job extends SwitchTarget {
  readonly path: string;
  readonly open: (path: string) => OptionsFile;
}

interface Edit {
  readonly file: OptionsFile;
  /** Unless nothing changes. */
  readonly newBytes: Uint8Array | undefined;
  readonly undo: Undo;
  /** By the file's keys. */
  readonly outcomes: Map<string, Outcome>;
}

const ignore = (): void => {};

function usesVessel(options: string, earlier: AppUndo | undefined): boolean {
  return earlier?.written === options || findVesselCalls(options).length > 0;
}

export function isMissingProgram(program: string, flatpak: FlatpakHome | undefined): boolean {
  return program.startsWith("/") && !(flatpak ? flatpak.shows(program) : exists(program));
}

/** `self` is the words that start Vessel. Options that name a Vessel which is gone are pointed at it. */
export function enabling(self: readonly string[], choices: EnableChoices = {}): Direction {
  const { container, flagsFor, forcedFlag, flatpak } = choices;
  const spelling = self.map(shellWord).join(" ");
  const update = (options: string): string => {
    const mended = replaceCalls(options, (call, text) =>
      isMissingProgram(call.program, flatpak) ? spelling + text.slice(call.spelling.length) : text,
    );
    const forced = forcedFlag ? withRunSwitch(mended, forcedFlag, HOME_FLAGS) : mended;
    return container ? withRunOption(forced, RUN_OPTIONS.container.flag, container) : forced;
  };
  const prefixFor = (appId: string): string => {
    const own = flagsFor?.(appId) ?? [];
    const flags = forcedFlag ? [...own.filter((flag) => !HOME_FLAGS.some((home) => home === flag)), forcedFlag] : own;
    return runPrefix(self, container ? [`${RUN_OPTIONS.container.flag}=${container}`, ...flags] : flags);
  };
  return {
    isEnabling: true,
    decide(options, appId, earlier) {
      if (options.includes(`${spelling} run --`) || usesVessel(options, earlier)) return { after: update(options) };
      const prefix = prefixFor(appId);
      const obstacle = obstacleIn(options, prefix);
      return obstacle ? { after: options, obstacle } : { after: withVessel(options, prefix) };
    },
  };
}

/** Options stay if `isSpared` accepts the program that they name. */
export function disabling(isSpared: (program: string) => boolean = () => false): Direction {
  return {
    isEnabling: false,
    removes: (program) => !isSpared(program),
    decide(options, _, earlier) {
      if (findVesselCalls(options).some(({ program }) => isSpared(program))) return { after: options };
      return { after: earlier?.written === options ? earlier.original : withoutVessel(options) };
    },
  };
}

function openShortcuts(path: string): OptionsFile {
  return new ShortcutOptions(path, readShortcutBytes(path));
}

/** The options of each app and shortcut that starts through Vessel. Damaged shortcuts are left out. */
export function enabledOptions({ configFile }: SteamAccount): Map<string, string> {
  const shortcuts = unlessDamaged(() => openShortcuts(shortcutsPath(configFile)), ignore);
  const enabled = [openLocalConfig(configFile), ...(shortcuts ? [shortcuts] : [])].flatMap((file) => {
    const undo = readUndo(file.path);
    const keys = file.keys.filter((key) => usesVessel(file.optionsOf(key), undo.apps.get(key)));
    return keys.map((key) => [appIdOf(key), file.optionsOf(key)] as const);
  });
  return new Map(enabled);
}

/** Other programs write shortcuts too, and give them any id. */
function shortcutsAmong(appIds: readonly string[], installation: SteamInstallation): Set<string> {
  const known = new Set(findShortcuts(installation, ignore).map(({ appId }) => appId));
  return new Set(appIds.filter((id) => isShortcutId(id) || (known.has(id) && !findGame(installation, id))));
}

function jobsOf(target: SwitchTarget, direction: Direction): Job[] {
  const { appIds, account, installation } = target;
  const shortcutIds = appIds && shortcutsAmong(appIds, installation);
  const gameIds = appIds?.filter((appId) => !shortcutIds?.has(appId));
  const games = { ...target, appIds: gameIds, path: account.configFile, open: openLocalConfig };
  if (shortcutIds?.size === 0) return [games];
  const path = shortcutsPath(account.configFile);
  const shortcuts = { ...target, appIds: shortcutIds && [...shortcutIds], path, open: openShortcuts };
  if (gameIds?.length === 0) return [shortcuts];
  // Damaged shortcuts hold up the other games only where Vessel would be left behind in them.
  const isNeeded = !direction.isEnabling && mayNameVessel(path);
  return isNeeded || unlessDamaged(() => openShortcuts(path), ignore) ? [games, shortcuts] : [games];
}

function decideFor(file: OptionsFile, key: string, direction: Direction, undo: Undo): Decision {
  const before = file.optionsOf(key);
  const decision = direction.decide(before, appIdOf(key), undo.apps.get(key));
  const obstacle = decision.after === before ? undefined : file.obstacleTo?.(key, decision.after);
  if (obstacle) return { after: before, obstacle };
  const program = file.otherUseOfVessel?.(key);
  if (program === undefined || !direction.removes?.(program)) return decision;
  return { ...decision, obstacle: 'the shortcut\'s target is Vessel itself, with a command other than "run"' };
}

function planEdit({ account, appIds, path, open }: Job, direction: Direction): Edit {
  const file = open(path);
  const undo = readUndo(path);
  const outcomes = new Map<string, Outcome>();
  const changes = new Map<string, string>();
  for (const key of new Set(appIds?.flatMap((id) => file.keysOf(id)) ?? [...file.keys, ...undo.apps.keys()])) {
    const before = file.optionsOf(key);
    const decision = decideFor(file, key, direction, undo);
    outcomes.set(key, { account, appId: appIdOf(key), before, ...decision, backup: backupPath(path) });
    if (decision.after !== before) changes.set(key, decision.after);
  }
  if (changes.size === 0) return { file, newBytes: undefined, undo, outcomes };

  // A mistake here would cost the player Steam's settings, so the result is read back before it is written.
  const edited = file.rewrite(changes, undo, direction.isEnabling);
  for (const [key, { appId, after }] of outcomes) if (edited.optionsOf(key) !== after) throw unsoundEdit(path, appId);
  return { file, newBytes: edited.bytes, undo, outcomes };
}

function unsoundEdit(path: string, appId: string): VesselError {
  return new VesselError(
    `Cannot change ${quote(path)}: the options of app ${appId} could not be read back after the change`,
    {
      code: "STEAM_FILE_DAMAGED",
      remedy: "Change them in Steam, under the game's properties",
    },
  );
}

function requireSameFileInSandbox({ path, installation: { flatpak } }: Job): void {
  if (!flatpak || flatpak.resolve(path) === realPath(path)) return;
  throw new VesselError(
    `Cannot change ${quote(path)}: it is a link that points to a different file in Flatpak's sandbox`,
    {
      code: "STEAM_FILE_UNWRITABLE",
      remedy: "Replace it with the file, or with a relative link",
    },
  );
}

/** The notes are written first and dropped last, so that they are there whenever the options need them. */
function carryOut(job: Job, direction: Direction): Outcome[] {
  removeLeftovers(job.path);
  const { file, newBytes, undo, outcomes } = planEdit(job, direction);
  if (newBytes) {
    if (direction.isEnabling) writeUndo(job.path, undo);
    replaceConfig(job.path, file.originalBytes(), newBytes);
  }
  if (direction.isEnabling) return [...outcomes.values()];
  // This includes the notes that a killed run left, or that the player's own edits have outdated.
  const outdated = [...outcomes].filter(
    ([key, { after }]) => !usesVessel(after, undo.apps.get(key)) && undo.apps.delete(key),
  );
  if (newBytes || outdated.length > 0) writeUndo(job.path, undo);
  return [...outcomes.values()];
}

/** What `switchGames` would do. */
export function previewSwitch(targets: readonly SwitchTarget[], direction: Direction): Outcome[] {
  const jobs = targets.flatMap((target) => jobsOf(target, direction));
  return jobs.flatMap((job) => [...planEdit(job, direction).outcomes.values()]);
}

/** No file is written unless all can be read and changed. An account that lacks a shortcut has no outcome for it. */
export function switchGames(
  targets: readonly SwitchTarget[],
  direction: Direction,
  environment: Environment,
): Outcome[] {
  const jobs = targets.flatMap((target) => jobsOf(target, direction));
  for (const job of jobs.filter((each) => planEdit(each, direction).newBytes)) {
    requireSteamClosed(job.installation, environment);
    requireSameFileInSandbox(job);
    requireOwnFile(job.path);
  }
  return jobs.flatMap((job) =>
    attempt(`Cannot change ${quote(job.path)}`, { code: "STEAM_FILE_UNWRITABLE" }, () =>
      withDirectoryLocked(dirname(job.path), () => carryOut(job, direction)),
    ),
  );
}
