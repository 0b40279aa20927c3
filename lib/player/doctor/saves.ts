// Saves that a game would not find at its next launch.

import { quote } from "../../cli/quote.ts";
import { holdsContent } from "../../game-container/covered-files.ts";
import type { SteamContext } from "../../steam/contexts.ts";
import { flatpakHomeOf } from "../../steam/flatpak-home.ts";
import { findGames } from "../../steam/games.ts";
import { unlessDamaged } from "../../steam/installations.ts";
import { join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { hasUnexportedFiles } from "../homes/export.ts";
import { placeInHome } from "../homes/location.ts";
import { lookUp } from "../homes/save-files.ts";
import { modLayer, privateHome } from "../places.ts";
import { type SurveyedGame, surveyGames } from "../saves/survey.ts";
import { expandUserPath } from "../user-paths.ts";
import { type Finding, fine, warning } from "./finding.ts";

const TOPIC = "Saves";
const ignore = (): void => {};

function titleOf({ game }: SurveyedGame): string {
  return `${quote(game.name)} (${game.appId})`;
}

function keyOf({ game, choices }: SurveyedGame): string {
  return choices.name ?? game.appId;
}

/** The game uses the real home, or a private one of another name. */
function leftInPrivateHome(surveyed: SurveyedGame, environment: Environment): Finding[] {
  const { game, isEnabled, home } = surveyed;
  const inUse = isEnabled && home === "private" ? keyOf(surveyed) : undefined;
  const unused = [...new Set([game.appId, keyOf(surveyed)])].filter((key) => key !== inUse);
  return unused
    .filter((key) => unlessDamaged(() => hasUnexportedFiles(key, environment), ignore))
    .map((key) => {
      const detail = `${titleOf(surveyed)} does not use ${quote(privateHome(environment, key))}, which contains files that were not exported`;
      return warning(TOPIC, detail, `Copy them to your real home with: vessel home export ${quote(key)}`);
    });
}

function aboutToBeCovered(surveyed: SurveyedGame, environment: Environment): Finding[] {
  const { saves, choices, game } = surveyed;
  const shares = choices.share.flatMap(
    ({ path }) => unlessDamaged(() => expandUserPath(path, environment), ignore) ?? [],
  );
  const home = privateHome(environment, keyOf(surveyed));
  if (!unlessDamaged(() => hasUnexportedFiles(keyOf(surveyed), environment), ignore)) return [];
  return [...new Set([...saves, ...shares])].flatMap((path) => {
    const place = placeInHome(path, environment);
    if (place === undefined || place === ".") return [];
    // In Flatpak's sandbox, a link stands for the mount.
    if (flatpakHomeOf(environment) && lookUp(home, place)?.status.type === "symlink") return [];
    if (!holdsContent(join(home, place))) return [];
    const detail = `${titleOf(surveyed)} has files in ${quote(join(home, place))} that ${quote(path)} lacks`;
    return [warning(TOPIC, detail, `The next launch merges them. To do it now: vessel home export ${game.appId}`)];
  });
}

function leftInRealHome(surveyed: SurveyedGame): Finding[] {
  const { game, savesProblem } = surveyed;
  if (savesProblem === undefined) return [];
  const remedy = `Give it your real home with: vessel steam enable --share-home ${game.appId}`;
  return [warning(TOPIC, `${titleOf(surveyed)} has a private home, although ${savesProblem}`, remedy)];
}

function leftInLayer(surveyed: SurveyedGame, environment: Environment): Finding[] {
  const upper = join(modLayer(environment, keyOf(surveyed)), "upper");
  if ((surveyed.isEnabled && surveyed.choices.mod.length > 0) || !holdsContent(upper)) return [];
  const detail = `${titleOf(surveyed)} no longer has mods, so it cannot see the files that it wrote while it had them`;
  return [warning(TOPIC, detail, `Copy its saves from ${quote(upper)} to ${quote(surveyed.game.directory)}`)];
}

export async function checkSaves({ installations, environment }: SteamContext): Promise<Finding[]> {
  const games = installations.flatMap((installation) => findGames(installation, ignore));
  const findings = (await surveyGames(installations, games, environment)).flatMap((each) => [
    ...leftInPrivateHome(each, environment),
    ...(each.isEnabled && each.home === "private"
      ? [...aboutToBeCovered(each, environment), ...leftInRealHome(each)]
      : []),
    ...leftInLayer(each, environment),
  ]);
  return findings.length > 0 ? findings : [fine(TOPIC, "no hidden saves were found")];
}
