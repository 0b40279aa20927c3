// Turns Vessel on and off for games, in the launch options of each account.

import { attempt, VesselError } from "../cli/errors.ts";
import { quote, shellWord } from "../cli/quote.ts";
import { withDirectoryLocked } from "../sys/drafts.ts";
import { dirname } from "../sys/path-names.ts";
import type { Environment } from "../sys/self.ts";
import { exists } from "../sys/status.ts";
import { readUndo, removeLeftovers, replaceConfig, requireOwnFile, writeUndo } from "./account-files.ts";
import { requireSteamClosed } from "./client.ts";
import type { SteamAccount, SteamInstallation } from "./installations.ts";
import {
  findVesselCalls,
  obstacleIn,
  replaceCalls,
  runPrefix,
  withoutVessel,
  withRunOption,
  withVessel,
} from "./launch-options.ts";
import { LocalConfig, type Undo } from "./local-config.ts";
import { RUN_OPTIONS } from "./run-options.ts";
import { readVdfFile, type VdfFile } from "./vdf/file.ts";
import { parseVdf } from "./vdf/parse.ts";

/** An account, and the games to look at in it. */
export interface Target {
  readonly installation: SteamInstallation;
  readonly account: SteamAccount;
  /** The default is every app in the account's file. */
  readonly appIds?: readonly string[] | undefined;
}

export interface Outcome {
  readonly account: SteamAccount;
  readonly appId: string;
  readonly before: string;
  readonly after: string;
  /** Why the options were left as they are, although they are not as asked. */
  readonly obstacle?: string | undefined;
}

export interface Direction {
  readonly isEnabling: boolean;
  decide(options: string, appId: string, undo: Undo): { readonly after: string; readonly obstacle?: string };
}

interface Edit {
  readonly file: VdfFile;
  readonly newText: string;
  readonly undo: Undo;
  readonly outcomes: Outcome[];
}

function usesVessel(options: string, appId: string, undo: Undo): boolean {
  return undo.apps.get(appId)?.written === options || findVesselCalls(options).length > 0;
}

export function isMissingProgram(program: string): boolean {
  return program.startsWith("/") && !exists(program);
}

/** `self` is the words that start Vessel. Options that name a Vessel which is gone are pointed at it. */
export function enabling(self: readonly string[], container?: string): Direction {
  const prefix = runPrefix(self, container ? [`${RUN_OPTIONS.container.flag}=${container}`] : []);
  const spelling = self.map(shellWord).join(" ");
  return {
    isEnabling: true,
    decide(options, appId, undo) {
      if (options.includes(prefix) || usesVessel(options, appId, undo)) {
        const mended = replaceCalls(options, (call, text) =>
          isMissingProgram(call.program) ? spelling + text.slice(call.spelling.length) : text,
        );
        return { after: container ? withRunOption(mended, RUN_OPTIONS.container.flag, container) : mended };
      }
      const obstacle = obstacleIn(options, prefix);
      return obstacle ? { after: options, obstacle } : { after: withVessel(options, prefix) };
    },
  };
}

/** Options stay if `isSpared` accepts the program that they name. */
export function disabling(isSpared: (program: string) => boolean = () => false): Direction {
  return {
    isEnabling: false,
    decide(options, appId, undo) {
      if (findVesselCalls(options).some(({ program }) => isSpared(program))) return { after: options };
      const earlier = undo.apps.get(appId);
      return { after: earlier?.written === options ? earlier.original : withoutVessel(options) };
    },
  };
}

/** The options of each app that starts through Vessel. */
export function enabledOptions({ configFile }: SteamAccount): Map<string, string> {
  const config = new LocalConfig(readVdfFile(configFile));
  const undo = readUndo(configFile);
  const all = config.appIds.map((appId) => [appId, config.optionsOf(appId)] as const);
  return new Map(all.filter(([appId, options]) => usesVessel(options, appId, undo)));
}

function planEdit({ account, appIds }: Target, direction: Direction): Edit {
  const config = new LocalConfig(readVdfFile(account.configFile));
  const undo = readUndo(account.configFile);
  const outcomes = (appIds ?? [...new Set([...config.appIds, ...undo.apps.keys()])]).map((appId) => {
    const before = config.optionsOf(appId);
    return { account, appId, before, ...direction.decide(before, appId, undo) };
  });
  const changed = outcomes.filter(({ before, after }) => before !== after);
  const changes = new Map(changed.map(({ appId, after }) => [appId, after]));
  const { file } = config;
  if (changes.size === 0) return { file, newText: file.text, undo, outcomes };

  const newText = direction.isEnabling ? config.withOptions(changes, undo) : config.withOptionsUndone(changes, undo);
  requireSoundEdit(config, newText, outcomes);
  return { file, newText, undo, outcomes };
}

/** A mistake here would cost the player Steam's settings, so the result is read back before it is written. */
function requireSoundEdit({ file }: LocalConfig, text: string, outcomes: readonly Outcome[]): void {
  const edited = new LocalConfig({ ...file, text, root: parseVdf(text) });
  const wrong = outcomes.find(({ appId, after }) => edited.optionsOf(appId) !== after);
  if (!wrong) return;
  throw new VesselError(`Cannot change ${quote(file.path)}: the options of app ${wrong.appId} would not read back`, {
    code: "STEAM_FILE_DAMAGED",
    remedy: "Change them in Steam, under the game's properties",
  });
}

/** The notes are written first and dropped last, so that they are there whenever the options need them. */
function carryOut(target: Target, direction: Direction): Outcome[] {
  const { configFile } = target.account;
  removeLeftovers(configFile);
  const { file, newText, undo, outcomes } = planEdit(target, direction);
  if (newText !== file.text) {
    if (direction.isEnabling) writeUndo(configFile, undo);
    replaceConfig(file, newText);
  }
  if (direction.isEnabling) return outcomes;
  // This includes the notes that a killed run left, or that the player's own edits have outdated.
  const outdated = outcomes.filter(({ appId, after }) => !usesVessel(after, appId, undo) && undo.apps.delete(appId));
  if (newText !== file.text || outdated.length > 0) writeUndo(configFile, undo);
  return outcomes;
}

/** What `switchGames` would do. */
export function previewSwitch(targets: readonly Target[], direction: Direction): Outcome[] {
  return targets.flatMap((target) => planEdit(target, direction).outcomes);
}

/** No file is written unless every account's can be read and changed. */
export function switchGames(targets: readonly Target[], direction: Direction, environment: Environment): Outcome[] {
  for (const target of targets) {
    const { file, newText } = planEdit(target, direction);
    if (newText === file.text) continue;
    requireSteamClosed(target.installation, environment);
    requireOwnFile(target.account.configFile);
  }
  return targets.flatMap((target) => {
    const { configFile } = target.account;
    return attempt(`Cannot change ${quote(configFile)}`, { code: "STEAM_FILE_UNWRITABLE" }, () =>
      withDirectoryLocked(dirname(configFile), () => carryOut(target, direction)),
    );
  });
}
