// With a native Steam and Flatpak's, a game can have a private home in each.
import { VesselError } from "../../../cli/errors.ts";
import type { OptionTable } from "../../../cli/options.ts";
import { quote } from "../../../cli/quote.ts";
import { keysWithData } from "../../../player/homes/inventory.ts";
import { allContexts, STEAM_KINDS, type SteamContext } from "../../../steam/contexts.ts";
import { findGames } from "../../../steam/games.ts";
import { findInstallations } from "../../../steam/installations.ts";
import type { Environment } from "../../../sys/self.ts";
import { keyInUse, storedKey } from "./game.ts";

export const STEAM_OPTION = {
  steam: {
    flag: "--steam",
    value: "KIND",
    choices: STEAM_KINDS,
    help: "Use only the private homes of native Steam, or only those of Flatpak's Steam",
  },
} as const satisfies OptionTable;

type Kind = SteamContext["kind"];

/** A game, as one Steam has it. */
export interface Candidate extends SteamContext {
  readonly key: string;
  readonly hasData: boolean;
  readonly isInstalled: boolean;
}

export function homeContexts(kind: Kind | undefined, environment: Environment): SteamContext[] {
  const all = allContexts(findInstallations(environment), environment);
  const chosen = all.filter((context) => kind === undefined || context.kind === kind);
  if (chosen.length > 0) return chosen;
  const cause = kind === "flatpak" ? "Flatpak's Steam is not installed" : "Flatpak's sandbox hides the host's homes";
  throw new VesselError(`Cannot use --steam=${kind}: ${cause}`, {
    code: "STEAM_NOT_FOUND",
    remedy: "Remove that option",
  });
}

async function candidateIn(context: SteamContext, key: string): Promise<Candidate> {
  const { environment, installations } = context;
  const stored = keysWithData(environment);
  // A mistake in a profile is told by the commands that need the profile.
  const renamed = await keyInUse(key, environment).catch(() => key);
  const games = installations.flatMap((installation) => findGames(installation, () => {}));
  const hasData = stored.includes(key) || stored.includes(renamed);
  return { ...context, key, hasData, isInstalled: games.some(({ appId }) => appId === key) };
}

/** Those that pass the first test which any passes. If none does, that is the first Steam. */
export async function findCandidates(
  wanted: string,
  kind: Kind | undefined,
  environment: Environment,
  ...tests: ((candidate: Candidate) => boolean)[]
): Promise<[Candidate, ...Candidate[]]> {
  const contexts = homeContexts(kind, environment);
  const key = storedKey(wanted, contexts, environment);
  const all = await Promise.all(contexts.map((context) => candidateIn(context, key)));
  const passed = tests.map((test) => all.filter(test)).find((found) => found.length > 0) ?? all.slice(0, 1);
  return passed as [Candidate, ...Candidate[]];
}

export function onlyCandidate([first, second]: readonly [Candidate, ...Candidate[]]): Candidate {
  if (!second) return first;
  throw new VesselError(
    `Cannot tell which home of ${quote(first.key)} you mean: both Steam installations have that game`,
    {
      code: "STEAM_AMBIGUOUS",
      remedy: "Add --steam=native or --steam=flatpak",
    },
  );
}
