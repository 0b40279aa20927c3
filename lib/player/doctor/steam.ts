// Whether Steam, its libraries and the player's own settings are in order.
import { quote } from "../../cli/quote.ts";
import { findGames, findLibraries } from "../../steam/games.ts";
import {
  findAccounts,
  requireInstallations,
  type SteamInstallation,
  snapSteam,
  unlessDamaged,
} from "../../steam/installations.ts";
import { findVesselCalls } from "../../steam/launch-options.ts";
import { enabledOptions, isMissingProgram } from "../../steam/switch.ts";
import { fileSystemOf, mountHolding } from "../../sys/mount-table.ts";
import type { Environment } from "../../sys/self.ts";
import { linkStatusOf } from "../../sys/status.ts";
import { profilesFile } from "../places.ts";
import { readProfiles } from "../profiles/file.ts";
import { type Finding, failure, fine, fromError, warning } from "./finding.ts";

const CHECK_THE_FILE = "Check the file and its permissions";

function checkLibrary(library: string): Finding {
  const topic = "Steam library";
  if (!fileSystemOf(library)?.noExec) return fine(topic, library);
  const detail = `${library} is on ${quote(mountHolding(library)?.path ?? library)}, which is mounted noexec`;
  return failure(topic, detail, 'Mount it with the "exec" option; in /etc/fstab that goes after "user" or "users"');
}

function checkLaunchOptions(
  enabled: readonly (readonly [appId: string, options: string])[],
  { flatpak }: SteamInstallation,
): Finding[] {
  const topic = "Launch options";
  const broken = enabled.flatMap(([appId, options]) =>
    findVesselCalls(options)
      .filter(({ program }) => isMissingProgram(program, flatpak))
      .map(({ program }) =>
        failure(
          topic,
          `app ${appId} starts through ${quote(program)}, which does not exist${flatpak ? " in the sandbox" : ""}`,
          `Run "vessel steam enable ${appId}", or disable it`,
        ),
      ),
  );
  return broken.length > 0 ? broken : [fine(topic, `games that start through Vessel: ${new Map(enabled).size}`)];
}

export function checkInstallation(installation: SteamInstallation): Finding[] {
  const problems: Finding[] = [];
  const note = (error: unknown): void => void problems.push(fromError(warning, "Steam", error, CHECK_THE_FILE));
  if (installation.packaging === "snap") note(snapSteam(installation));
  const games = findGames(installation, note);
  const accounts = findAccounts(installation);
  const enabled = accounts.flatMap((account) => [...(unlessDamaged(() => enabledOptions(account), note) ?? [])]);
  // The search for games has told of their problems already.
  const libraries = findLibraries(installation, () => {});
  const summary = fine("Steam", `${installation.root} (games: ${games.length}, accounts: ${accounts.length})`);
  return [summary, ...problems, ...libraries.map(checkLibrary), ...checkLaunchOptions(enabled, installation)];
}

export function checkSteamIsFound(environment: Environment, steamRoot: string | undefined): Finding[] {
  const problems: Finding[] = [];
  const note = (error: unknown): void => void problems.push(fromError(warning, "Steam", error, CHECK_THE_FILE));
  unlessDamaged(() => requireInstallations(environment, steamRoot), note);
  return problems;
}

export function checkProfiles(environment: Environment): Finding[] {
  const topic = "Profiles";
  const path = profilesFile(environment);
  if (!linkStatusOf(path)) return [fine(topic, `there are none in ${path}`)];
  const asFinding = (error: unknown): Finding => fromError(failure, topic, error, "Correct the file");
  try {
    const mistakes = readProfiles(path).allMistakes();
    return mistakes.length > 0 ? mistakes.map(asFinding) : [fine(topic, path)];
  } catch (error) {
    return [asFinding(error)];
  }
}
