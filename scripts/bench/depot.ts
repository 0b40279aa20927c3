// A launch through the scripts of a depot like Valve's, which the tests keep.
import { cpSync, rmSync } from "node:fs";
import $, { type Path } from "dax";
import type { Contender } from "./measure.ts";
import type { Workspace } from "./workspace.ts";

const SCRIPTS: Path = $.path(import.meta.dirname).join("../../tests/player/depot");
/** The depot's `run` names this directory. */
const RUNTIME = "sniper_platform_3.0";

/** The first turn copies `runtime`, as the depot asks. */
export function throughEntryPoint(workspace: Workspace, runtime: Path): Contender {
  const depot = workspace.playersDirectory("SteamLinuxRuntime_sniper");
  cpSync(SCRIPTS.toString(), depot.toString(), { recursive: true });
  // A fall back to Valve's container is to fail, and not to be timed.
  rmSync(depot.join("pressure-vessel/bin/pressure-vessel-unruntime").toString());
  depot.join(RUNTIME).ensureDirSync().join("files").symlinkToSync(runtime.toString());
  const command = [depot.join("_v2-entry-point").toString(), "--verb=waitforexitandrun", "--", "true"];
  // Every login sets SHELL. Without it, each bash would ask all name services for a player who has no account.
  const variables = {
    SHELL: "/bin/bash",
    SteamAppId: "70",
    STEAM_COMPAT_APP_ID: "70",
    STEAM_COMPAT_TOOL_PATHS: depot.toString(),
  };
  return workspace.player(["run", "--container=vessel", "--", ...command], workspace.newHome(), variables);
}
