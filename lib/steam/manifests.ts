// The appmanifest files of a Steam library. A command may ask about thousands of games, so each file is read once.

import { listIfPresent } from "../sys/files.ts";
import { memoize } from "../sys/memo.ts";
import { join } from "../sys/paths.ts";
import { isDirectory } from "../sys/status.ts";
import { damagedFile, readVdfFile } from "./vdf/file.ts";
import { blocksAt, type VdfBlock, valueIn } from "./vdf/parse.ts";

export const APPS_DIRECTORIES = ["steamapps", "SteamApps"];
const MANIFEST_NAME = /^appmanifest_(\d+)\.acf$/;

export interface Manifest {
  readonly name: string | undefined;
  readonly installDirectory: string | undefined;
  readonly wasPlayed: boolean;
  readonly hasWindowsBuild: boolean;
}

export const appsDirectory: (library: string) => string | undefined = memoize((library: string) =>
  APPS_DIRECTORIES.map((name) => join(library, name)).find(isDirectory),
);

/** Their paths, by app id. */
export const manifestsIn: (library: string) => ReadonlyMap<string, string> = memoize((library: string) => {
  const apps = appsDirectory(library) ?? library;
  const paths = new Map<string, string>();
  for (const { name } of listIfPresent(apps)) {
    const appId = MANIFEST_NAME.exec(name)?.[1];
    if (appId) paths.set(appId, join(apps, name));
  }
  return paths;
});

/** For an app's block in a manifest or in an account's settings. */
export function showsPlay(block: VdfBlock): boolean {
  return Number(valueIn(block, "LastPlayed")?.value) > 0 || Number(valueIn(block, "Playtime")?.value) > 0;
}

function platformIn(state: VdfBlock): string | undefined {
  const configs = [...blocksAt(state, ["MountedConfig"]), ...blocksAt(state, ["UserConfig"])];
  return configs.map((config) => valueIn(config, "platform_override_source")?.value.toLowerCase()).find(Boolean);
}

export const readManifest: (path: string) => Manifest = memoize((path: string) => {
  const [state] = blocksAt(readVdfFile(path).root, ["AppState"]);
  if (!state) throw damagedFile(path, 'it has no "AppState" block');
  return {
    name: valueIn(state, "name")?.value,
    installDirectory: valueIn(state, "installdir")?.value,
    wasPlayed: showsPlay(state),
    hasWindowsBuild: platformIn(state) === "windows",
  };
});
