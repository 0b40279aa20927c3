// Whether Steam runs. It keeps launch options in memory and writes them at exit, over any edit of ours.

import { VesselError } from "../cli/errors.ts";
import { readLink, readTextIfPresent } from "../sys/files.ts";
import { join } from "../sys/path-names.ts";
import { isWithin } from "../sys/paths.ts";
import { listProcesses, type ProcessFacts, processFacts, startTime } from "../sys/processes.ts";
import { type Environment, parseEnvironment } from "../sys/self.ts";
import { statusOf } from "../sys/status.ts";
import { absoluteVariable, homeDirectory } from "../sys/user.ts";
import type { SteamInstallation } from "./installations.ts";

const CLIENT_NAME = "steam";
const CLOCK_SLACK_SECONDS = 2;
const LARGEST_PID_FILE = 64;

/** The file outlives Steam. A process that started after it was written only has the same pid. */
function writerOf(pidFile: string): ProcessFacts | undefined {
  const pid = readTextIfPresent(pidFile, LARGEST_PID_FILE)?.trim() ?? "";
  const facts = /^\d+$/.test(pid) ? processFacts(Number(pid)) : undefined;
  const written = statusOf(pidFile);
  if (!facts || !written || statusOf(`/proc/${pid}`)?.uid !== written.uid) return undefined;
  return startTime(facts) <= written.modified.seconds + CLOCK_SLACK_SECONDS ? facts : undefined;
}

function isClientOf({ pid, name }: ProcessFacts, root: string, home: string | undefined): boolean {
  if (name !== CLIENT_NAME) return false;
  if (isWithin(readLink(`/proc/${pid}/exe`) ?? "", root)) return true;
  const variables = parseEnvironment(readTextIfPresent(`/proc/${pid}/environ`)?.split("\0") ?? []);
  return home !== undefined && absoluteVariable(variables, "HOME") === home;
}

export function runningClient({ root }: SteamInstallation, environment: Environment): ProcessFacts | undefined {
  const home = homeDirectory(environment);
  const writer = home === undefined ? undefined : writerOf(join(home, ".steam/steam.pid"));
  return writer ?? listProcesses().find((facts) => isClientOf(facts, root, home));
}

export function requireSteamClosed(installation: SteamInstallation, environment: Environment): void {
  const client = runningClient(installation, environment);
  if (!client) return;
  throw new VesselError(
    `Cannot change launch options: Steam is running (pid ${client.pid}) and would undo the change`,
    {
      code: "STEAM_RUNNING",
      remedy: 'Choose "Exit" in the Steam menu, then try again',
    },
  );
}
