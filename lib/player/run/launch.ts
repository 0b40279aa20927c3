// One call of "vessel run", and the game that it is for.

import { UsageError } from "../../cli/errors.ts";
import { reportDescriptor } from "../../cli/report.ts";
import { isAppId } from "../../steam/run-options.ts";
import { STDERR } from "../../sys/descriptors.ts";
import type { Environment } from "../../sys/self.ts";
import { isTerminal } from "../../sys/terminal.ts";
import { appIdOfGameId } from "../places.ts";
import type { Profile } from "../profiles/choices.ts";

/** A shortcut to a program outside Steam has the app id 0, and a number of its own in the last of these. */
const APP_ID_VARIABLES = ["STEAM_COMPAT_APP_ID", "SteamAppId", "SteamGameId"];

export interface GameLaunch {
  readonly command: readonly string[];
  readonly profile: Profile;
  readonly appId: string | undefined;
  readonly environment: Environment;
  readonly self: readonly string[];
  readonly isDryRun: boolean;
}

export function steamAppId(environment: Environment): string | undefined {
  const id = APP_ID_VARIABLES.map((name) => environment.get(name) ?? "").find(isAppId);
  return id && appIdOfGameId(id);
}

export function keyOf({ profile, appId }: GameLaunch): string | undefined {
  return profile.choices.name ?? appId;
}

export function requireKey(launch: GameLaunch): string {
  const key = keyOf(launch);
  if (key !== undefined) return key;
  throw new UsageError(
    "Cannot tell which game this is: Steam has not started it, and no name was given",
    "Add --name NAME to choose a name for its private home",
  );
}

/** A terminal shows a message, and a program that has started us through the library gets it. */
export function isStderrUnseen(): boolean {
  return !isTerminal(STDERR) && reportDescriptor() === undefined;
}
