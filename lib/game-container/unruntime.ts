// Undoes the LD_LIBRARY_PATH runtime that Steam starts its games in.

import { MODULE_VARIABLES, type Module, splitModules } from "../adverb/modules.ts";
import type { Assignment } from "../cli/values.ts";
import type { Environment } from "../sys/self.ts";

const KEPT_IF_FILLED = ["LD_LIBRARY_PATH", "LD_AUDIT", "LD_PRELOAD", "PATH", "STEAM_RUNTIME"];
const KEPT_IF_SET = [
  "SYSTEM_LD_LIBRARY_PATH",
  "STEAM_RUNTIME_LIBRARY_PATH",
  "SYSTEM_PATH",
  "PRESSURE_VESSEL_APP_LD_LIBRARY_PATH",
];
const REMOVED = [
  ...KEPT_IF_FILLED,
  "SYSTEM_LD_LIBRARY_PATH",
  "SYSTEM_PATH",
  "PRESSURE_VESSEL_APP_LD_LIBRARY_PATH",
  "SYSTEM_ZENITY",
];
const PLAIN_PATH = "/usr/local/sbin:/usr/sbin:/sbin:/usr/local/bin:/usr/bin:/bin:/usr/local/games:/usr/games";

/** Three fields of `GameSettings`. */
export interface Unruntimed {
  readonly environment: Environment;
  /** A game without a runtime of ours gets Steam's back. */
  readonly hostVariables: readonly Assignment[];
  readonly modules: readonly Module[];
}

export function unruntime(steam: Environment): Unruntimed {
  const kept = [...KEPT_IF_FILLED.filter((name) => steam.get(name)), ...KEPT_IF_SET.filter((name) => steam.has(name))];
  const environment = new Map(steam);
  for (const name of REMOVED) environment.delete(name);
  if (steam.get("STEAM_ZENITY")) environment.delete("STEAM_ZENITY");
  environment.set("PATH", steam.get("SYSTEM_PATH") ?? PLAIN_PATH);
  const libraryPath = steam.get("PRESSURE_VESSEL_APP_LD_LIBRARY_PATH") ?? steam.get("SYSTEM_LD_LIBRARY_PATH");
  if (libraryPath !== undefined) environment.set("LD_LIBRARY_PATH", libraryPath);

  const named = MODULE_VARIABLES.flatMap((variable) => splitModules(variable, steam.get(variable)));
  // Steam's scripts put the player's own preloads aside there.
  const modules = [...named, ...splitModules("LD_PRELOAD", steam.get("SYSTEM_LD_PRELOAD"))];
  return { environment, hostVariables: kept.map((name) => ({ name, value: steam.get(name) ?? "" })), modules };
}
