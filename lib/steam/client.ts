// Whether Steam runs. It keeps launch options in memory and writes them at exit, over any edit of ours.

import { VesselError } from "../cli/errors.ts";
import { close, O_NONBLOCK, O_WRONLY, open } from "../sys/descriptors.ts";
import { orUndefined } from "../sys/errno.ts";
import { readLink, readTextIfPresent } from "../sys/files.ts";
import { isWithin, join } from "../sys/paths.ts";
import { listProcesses, type ProcessFacts, processFacts, startTime } from "../sys/processes.ts";
import { type Environment, parseEnvironment } from "../sys/self.ts";
import { isSameFile, statusOf } from "../sys/status.ts";
import { absoluteVariable, homeDirectory } from "../sys/user.ts";
import { FLATPAK_STEAM_ID, flatpakSteamHomeOf, isInFlatpakSteam } from "./flatpak-app.ts";
import type { FlatpakHome } from "./flatpak-home.ts";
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
  // Flatpak's Steam spells its paths as a native one does.
  if (name !== CLIENT_NAME || (!isInFlatpakSteam() && flatpakSteamHomeOf(pid) !== undefined)) return false;
  if (isWithin(readLink(`/proc/${pid}/exe`) ?? "", root)) return true;
  const variables = parseEnvironment(readTextIfPresent(`/proc/${pid}/environ`)?.split("\0") ?? []);
  return home !== undefined && absoluteVariable(variables, "HOME") === home;
}

function visibleClient(root: string, home: string | undefined): ProcessFacts | undefined {
  const writer = home === undefined ? undefined : writerOf(join(home, ".steam/steam.pid"));
  return writer ?? listProcesses().find((facts) => isClientOf(facts, root, home));
}

/** Its steam.pid is of another PID namespace, so on the host any process in the sandbox counts. */
function sandboxedClient(root: string, flatpak: FlatpakHome): ProcessFacts | undefined {
  if (isInFlatpakSteam()) return visibleClient(root, flatpak.path);
  const home = statusOf(flatpak.path);
  const isInSandbox = ({ pid }: ProcessFacts): boolean => isSameFile(statusOf(flatpakSteamHomeOf(pid) ?? ""), home);
  return listProcesses().find((facts) => isInSandbox(facts) || isClientOf(facts, root, undefined));
}

/** One instance of the sandbox does not see the processes of another. A FIFO opens only while it has a reader. */
function hasListeningClient(flatpak: FlatpakHome): boolean {
  const pipe = flatpak.locate(join(flatpak.path, ".steam/steam.pipe"));
  const fd = statusOf(pipe)?.type === "fifo" ? orUndefined(() => open(pipe, O_WRONLY | O_NONBLOCK)) : undefined;
  if (fd !== undefined) close(fd);
  return fd !== undefined;
}

export function requireSteamClosed({ root, flatpak }: SteamInstallation, environment: Environment): void {
  const client = flatpak ? sandboxedClient(root, flatpak) : visibleClient(root, homeDirectory(environment));
  if (!client && !(flatpak && hasListeningClient(flatpak))) return;
  const running = `${flatpak ? "Flatpak's " : ""}Steam is running${client ? ` (pid ${client.pid})` : ""}`;
  const leftovers = flatpak ? `. If it has exited, "flatpak kill ${FLATPAK_STEAM_ID}" ends what it left behind` : "";
  throw new VesselError(`Cannot change launch options: ${running} and would undo the change`, {
    code: "STEAM_RUNNING",
    remedy: `Choose "Exit" in the Steam menu, then try again${leftovers}`,
  });
}
