// What Flatpak's Steam needs besides: a recent Flatpak, its own copy of Vessel, and its own profiles.
import type { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { runProgram } from "../../plan/programs.ts";
import type { SteamContext } from "../../steam/contexts.ts";
import { enclosingFlatpakVersion, isInFlatpakSteam } from "../../steam/flatpak-app.ts";
import type { FlatpakHome } from "../../steam/flatpak-home.ts";
import { findGames } from "../../steam/games.ts";
import { unlessDamaged } from "../../steam/installations.ts";
import { readTextIfPresent } from "../../sys/files.ts";
import type { Environment } from "../../sys/self.ts";
import { linkStatusOf } from "../../sys/status.ts";
import { compareVersions, flatpakProgram, stateOfCopy } from "../install/flatpak-copy.ts";
import { profilesFile } from "../places.ts";
import { requirePossibleChoices } from "../run/flatpak.ts";
import { surveyGames } from "../saves/survey.ts";
import { type Finding, failure, fine, warning } from "./finding.ts";
import { checkProfiles } from "./steam.ts";

/** The first whose portal gives a sub-sandbox another /usr. */
const OLDEST_FLATPAK = "1.12";
const SETTING = /^\s*[^#\s[]/m;

function flatpakVersion(environment: Environment): string | undefined {
  if (isInFlatpakSteam()) return enclosingFlatpakVersion();
  const result = unlessDamaged(
    () => runProgram(["flatpak", "--version"], { environment }),
    () => {},
  );
  return /\d+(\.\d+)+/.exec(result?.output ?? "")?.[0];
}

function checkVersion(environment: Environment): Finding {
  const topic = "Version";
  const version = flatpakVersion(environment);
  const remedy = `Install Flatpak ${OLDEST_FLATPAK} or later`;
  if (version === undefined) return warning(topic, '"flatpak --version" gives no version', remedy);
  if (compareVersions(version, OLDEST_FLATPAK) >= 0) return fine(topic, `Flatpak ${version} supports sub-sandboxes`);
  return warning(topic, `Flatpak ${version} cannot give a game a runtime in a sub-sandbox`, remedy);
}

function checkCopy(flatpak: FlatpakHome, self: readonly string[]): Finding {
  const [topic, program] = ["Vessel", flatpakProgram(flatpak)];
  const state = stateOfCopy(flatpak, self);
  if (state === "current") return fine(topic, `${program} is current`);
  return warning(topic, `${quote(program)} is ${state}`, 'Run "vessel install"');
}

function checkSecondProfiles({ environment }: FlatpakHome, outer: Environment): Finding[] {
  const [first, second] = [profilesFile(outer), profilesFile(environment)];
  if (linkStatusOf(second) || !SETTING.test(readTextIfPresent(first) ?? "")) return checkProfiles(environment);
  const detail = `the settings in ${quote(first)} do not apply to this Steam, and it has none of its own`;
  return [warning("Profiles", detail, `Copy the settings that you want to ${quote(second)}`)];
}

/** What would make "run" refuse a game that starts through it. */
export async function checkChoices({ installations, environment }: SteamContext): Promise<Finding[]> {
  const games = installations.flatMap((installation) => findGames(installation, () => {}));
  const findings: Finding[] = [];
  for (const { game, choices, isEnabled } of await surveyGames(installations, games, environment)) {
    const note = ({ message, remedy = "" }: VesselError): void =>
      void findings.push(failure("Settings", `${quote(game.name)} (${game.appId}): ${message}`, remedy));
    if (isEnabled) unlessDamaged(() => requirePossibleChoices(choices), note);
  }
  return findings;
}

export function checkFlatpak(flatpak: FlatpakHome, self: readonly string[], outer: Environment): Finding[] {
  return [checkVersion(outer), checkCopy(flatpak, self), ...checkSecondProfiles(flatpak, outer)];
}
