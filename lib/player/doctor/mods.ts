// Whether each game that has mods can get them, tried in the places that a launch would use.

import { parse } from "smol-toml";
import { quote } from "../../cli/quote.ts";
import { splitWords } from "../../cli/shebang.ts";
import { requireHome } from "../../game-container/home.ts";
import type { SteamContext } from "../../steam/contexts.ts";
import { findGames, type InstalledGame } from "../../steam/games.ts";
import { findAccounts, unlessDamaged } from "../../steam/installations.ts";
import { findVesselCalls } from "../../steam/launch-options.ts";
import { enabledOptions } from "../../steam/switch.ts";
import { listIfPresent, readTextIfPresent } from "../../sys/files.ts";
import { isObject } from "../../sys/json.ts";
import { join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { exists } from "../../sys/status.ts";
import { layoutOf } from "../mods/layout.ts";
import { currentLedger } from "../mods/ledger.ts";
import { chooseStrategy } from "../mods/strategy.ts";
import { profilesFile } from "../places.ts";
import { type Choices, choicesIn, resolveProfile } from "../profiles/choices.ts";
import { type Finding, failure, fine, fromError, warning } from "./finding.ts";

const TOPIC = "Mods";
/** Other checks tell of damaged files. */
const ignore = (): void => {};

interface Candidate {
  readonly flags: readonly string[];
  readonly game?: InstalledGame;
}

/** The options of "vessel run" in a game's launch options. Other variables than HOME are known only to Steam. */
function runFlagsIn(options: string, environment: Environment): string[] {
  const [call] = findVesselCalls(options);
  const words = call ? splitWords(options.slice(call.start, call.end)).slice(2) : [];
  const expanded = words.map((word) => word.replace(/\$HOME\b|\$\{HOME\}/g, () => requireHome(environment)));
  return expanded.filter((word) => word !== "--" && !word.includes("$"));
}

function steamCandidates({ installations, environment }: SteamContext): Candidate[] {
  return installations.flatMap((installation) => {
    const accounts = findAccounts(installation).map((account) => unlessDamaged(() => enabledOptions(account), ignore));
    return findGames(installation, ignore).flatMap((game) => {
      const options = new Set(accounts.flatMap((enabled) => enabled?.get(game.appId) ?? []));
      return (options.size > 0 ? [...options] : [""]).map((text) => ({
        flags: unlessDamaged(() => runFlagsIn(text, environment), ignore) ?? [],
        game,
      }));
    });
  });
}

function namedCandidates(environment: Environment): Candidate[] {
  try {
    const { app } = parse(readTextIfPresent(profilesFile(environment)) ?? "");
    return Object.keys(isObject(app) ? app : {}).map((key) => ({ flags: [`--name=${key}`] }));
  } catch {
    return [];
  }
}

function checkGame(key: string, choices: Choices, game: InstalledGame | undefined, outer: Environment): Finding[] {
  const environment = new Map(outer);
  if (game) environment.set("STEAM_COMPAT_INSTALL_PATH", game.directory);
  if (game) environment.set("STEAM_COMPAT_CLIENT_INSTALL_PATH", game.steamRoot);
  const layout = layoutOf(key, choices, environment);
  const usesProton = game !== undefined && exists(join(game.library, "steamapps/compatdata", game.appId, "pfx"));
  const isForWindows = usesProton || listIfPresent(layout.target).some(({ name }) => /\.exe$/i.test(name));
  const facts = { key, appId: game?.appId, choices, environment, usesProton, isForWindows };
  const { way, realMounts } = chooseStrategy(layout, facts, "check");
  // It throws where a launch would.
  currentLedger(layout);
  const how = typeof way === "string" ? `copies, because ${way}` : "overlayfs";
  const remedy = "If the game needs those files, copy them there yourself";
  return [
    fine(TOPIC, `${quote(layout.target)} gets its mods through ${how}`),
    ...realMounts.flatMap(({ warnings }) => warnings.map((text) => warning(TOPIC, text, remedy))),
  ];
}

async function checkCandidate({ flags, game }: Candidate, environment: Environment): Promise<Finding[]> {
  const given = unlessDamaged(() => choicesIn(flags), ignore);
  const profile = given && (await resolveProfile(given, game?.appId, environment).catch(ignore));
  const choices = profile?.choices;
  const key = choices?.name ?? game?.appId;
  if (!choices?.mod.length || key === undefined || !(game || choices.gameDirectory)) return [];
  try {
    return checkGame(key, choices, game, environment);
  } catch (error) {
    return [fromError(failure, TOPIC, error, "Check the mods of this game")];
  }
}

export async function checkMods(context: SteamContext): Promise<Finding[]> {
  const { environment } = context;
  const findings: Finding[] = [];
  for (const candidate of [...steamCandidates(context), ...namedCandidates(environment)])
    findings.push(...(await checkCandidate(candidate, environment)));
  return [...new Map(findings.map((finding) => [finding.detail, finding])).values()];
}
