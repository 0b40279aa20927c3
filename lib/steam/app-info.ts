// What Steam's appinfo.vdf says about an app. The file is only Steam's cache, so any fault in it means "unknown".
import { Note } from "../cache/note.ts";
import { O_NONBLOCK, O_RDONLY, withFileIfPresent } from "../sys/descriptors.ts";
import { join } from "../sys/paths.ts";
import type { Environment } from "../sys/self.ts";
import { fingerprintOf } from "../sys/status.ts";
import { AppRecords } from "./app-records.ts";
import { type CloudRule, cloudRulesOf } from "./cloud.ts";
import { type BinaryEntry, listAt, textAt } from "./vdf/binary.ts";

export interface AppInfo {
  /** In lower case, such as "game", "demo" or "tool". */
  readonly type: string | undefined;
  readonly name: string | undefined;
  readonly installDirectory: string | undefined;
  /** Of "windows", "macos" and "linux". Some games for Windows name none. */
  readonly systems: readonly string[];
  /** What Steam can start on Linux, relative to the game's directory. */
  readonly programs: readonly string[];
  /** Its own, and those of the app whose Cloud it shares. */
  readonly cloudRules: readonly CloudRule[];
}

interface Remembered {
  /** Of the file that was last read. `app` may be from an earlier one. */
  readonly identity: string;
  readonly app: AppInfo | undefined;
}

/** Raise it when `AppInfo` changes shape. */
const NOTE_FORMAT = 1;

const appInfoPath = (steamRoot: string): string => join(steamRoot, "appcache/appinfo.vdf");

function systemsIn(list: string | undefined): string[] {
  return list?.toLowerCase().match(/[^,\s]+/g) ?? [];
}

function linuxPrograms(app: BinaryEntry, appSystems: readonly string[]): string[] {
  const programs = listAt(app, "config/launch").flatMap((launch) => {
    const systems = systemsIn(textAt(launch, "config/oslist"));
    const program = textAt(launch, "executable")?.replaceAll("\\", "/");
    if (!program) return [];
    const isForLinux = systems.length > 0 ? systems.includes("linux") : appSystems.includes("linux");
    return isForLinux ? [program] : [];
  });
  return [...new Set(programs)];
}

function describeApp(app: BinaryEntry): AppInfo {
  const systems = systemsIn(textAt(app, "common/oslist"));
  return {
    type: textAt(app, "common/type")?.toLowerCase() || undefined,
    name: textAt(app, "common/name"),
    installDirectory: textAt(app, "config/installdir"),
    systems,
    programs: linuxPrograms(app, systems),
    cloudRules: cloudRulesOf(app),
  };
}

function describeApps(records: AppRecords, appIds: readonly string[]): Map<string, AppInfo> {
  const apps = new Map<string, AppInfo>();
  const redirects = new Map<string, number>();
  const { blocks } = records.search(appIds.map(Number));
  for (const appId of appIds) {
    const block = blocks.get(Number(appId))?.();
    const redirect = Number(textAt(block, "ufs/appidredirect"));
    if (block) apps.set(appId, describeApp(block));
    if (redirect > 0 && redirect !== Number(appId)) redirects.set(appId, redirect);
  }
  const owners = records.search(redirects.values());
  for (const [appId, owner] of redirects) {
    const app = apps.get(appId);
    const block = owners.blocks.get(owner)?.();
    if (app && block) apps.set(appId, { ...app, cloudRules: [...app.cloudRules, ...cloudRulesOf(block)] });
    // A part of the rules must not pass for all of them.
    else if (!owners.absent.has(owner)) apps.delete(appId);
  }
  return apps;
}

/** Gives `undefined` if the system refused, which says nothing about the file's content. */
function tryReading(path: string, appIds: readonly string[]): Map<string, AppInfo> | undefined {
  return withFileIfPresent(path, O_RDONLY | O_NONBLOCK, (fd) => {
    const records = AppRecords.open(fd);
    return records ? describeApps(records, appIds) : new Map<string, AppInfo>();
  });
}

/** Apps that are unknown are left out. */
export function readAppInfos(steamRoot: string, appIds: Iterable<string>): Map<string, AppInfo> {
  return tryReading(appInfoPath(steamRoot), [...appIds]) ?? new Map();
}

/**
 * With `environment`, the result is kept in the user's cache until the file changes. An app that was known then
 * stays known, so that a game's saves do not move while Steam rewrites or rebuilds the file.
 */
export function readAppInfo(steamRoot: string, appId: string, environment?: Environment): AppInfo | undefined {
  if (!environment) return readAppInfos(steamRoot, [appId]).get(appId);
  const path = appInfoPath(steamRoot);
  const file = fingerprintOf(path);
  const identity = `${file?.content} ${file?.changed}`;
  const note = new Note<Remembered>(environment, "app-info", [NOTE_FORMAT, steamRoot, appId]);
  let earlier: AppInfo | undefined;
  for (const remembered of note.values()) {
    if (remembered.identity === identity) return remembered.app;
    earlier ??= remembered.app;
  }
  const apps = tryReading(path, [appId]);
  const app = apps?.get(appId) ?? earlier;
  if (apps) note.write({ identity, app });
  return app;
}
