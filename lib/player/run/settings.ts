// Turns the player's choices into the settings of a container.

import { UsageError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import type { Assignment } from "../../cli/values.ts";
import { requireHome } from "../../container/home.ts";
import { type GameSettings, RUNTIME_DEFAULTS, type RuntimeSettings, type Share } from "../../container/settings.ts";
import { unruntime } from "../../container/unruntime.ts";
import { GRAPHICS_VARIABLES } from "../../graphics/variables.ts";
import { MODULE_VARIABLES } from "../../process/modules.ts";
import { isAppId } from "../../steam/run-options.ts";
import { basename, join } from "../../sys/path-names.ts";
import type { Environment } from "../../sys/self.ts";
import { exists } from "../../sys/status.ts";
import { USER_DIRECTORIES } from "../../sys/user.ts";
import { placeInHome } from "../homes/location.ts";
import { privateHome } from "../places.ts";
import type { Choices, Profile } from "../profiles/choices.ts";
import { expandUserPath, userFoldersFile } from "../user-paths.ts";

/** A shortcut to a program outside Steam has the app id 0, and a number of its own in the last of these. */
const APP_ID_VARIABLES = ["STEAM_COMPAT_APP_ID", "SteamAppId", "SteamGameId"];
const CONTAINER_ENTRY_POINTS = ["_v2-entry-point", "pressure-vessel-wrap", "pressure-vessel-unruntime"];

export interface Launch {
  readonly command: readonly string[];
  readonly profile: Profile;
  readonly appId: string | undefined;
  readonly environment: Environment;
  readonly self: readonly string[];
}

export function steamAppId(environment: Environment): string | undefined {
  return APP_ID_VARIABLES.map((name) => environment.get(name) ?? "").find(isAppId);
}

export function requireKey({ profile, appId }: Launch): string {
  const key = profile.choices.name ?? appId;
  if (key !== undefined) return key;
  throw new UsageError(
    "Cannot tell which game this is: Steam has not started it, and no name was given",
    "Give it one with --name NAME, under which its saves are kept",
  );
}

function runtimeOf({ command, profile, environment }: Launch): RuntimeSettings | undefined {
  const { runtime } = profile.choices;
  if (!runtime) return undefined;
  if (profile.hasDefaultRuntime && command.some((word) => CONTAINER_ENTRY_POINTS.includes(basename(word)))) {
    log.info("Leaving the default runtime out: the command brings a container and a runtime of its own");
    return undefined;
  }
  return { ...RUNTIME_DEFAULTS, source: { directory: expandUserPath(runtime, environment) } };
}

function sharesOf({ share, shareHome }: Choices, environment: Environment): Share[] {
  const shares = share.map(({ path, access }): Share => ({ path: expandUserPath(path, environment), access }));
  if (shareHome) return shares;
  // Without that file a game would look for "Music" where the player has "Musik".
  const folders = userFoldersFile(environment);
  if (share.some(({ path }) => path.startsWith("xdg-")) && exists(folders))
    shares.unshift({ path: folders, access: "ro" });
  return shares.map((each) => ({ ...each, inHome: placeInHome(each.path, environment) }));
}

/** The private home is also at a path of its own, but only below $HOME do shared folders lie in it. */
function homeVariables(environment: Environment): Assignment[] {
  const home = requireHome(environment);
  return Object.values(USER_DIRECTORIES).map(({ variable, inHome }) => ({ name: variable, value: join(home, inHome) }));
}

/** Variables that name the host's libraries. The container gets its own way to those, not the text as it is. */
function isTranslated(name: string): boolean {
  const isDriverVariable = GRAPHICS_VARIABLES.includes(name) && !/^(HOME$|XDG_|LD_)/.test(name);
  return isDriverVariable || MODULE_VARIABLES.some((variable) => variable === name);
}

/** What the player's variables name is carried in, as if Steam had set them. They do not move the real home. */
function withVariables(environment: Environment, variables: readonly Assignment[]): Environment {
  const planned = variables.filter(({ name }) => !/^(HOME$|XDG_)/.test(name));
  return new Map([...environment, ...planned.map(({ name, value }) => [name, value] as const)]);
}

export function gameSettings(launch: Launch): GameSettings {
  const { command, profile, appId, environment, self } = launch;
  const { choices } = profile;
  return {
    ...unruntime(withVariables(environment, choices.env)),
    command,
    self,
    appId,
    name: choices.name ?? appId,
    home: choices.shareHome
      ? { kind: "shared" }
      : { kind: "private", directory: privateHome(environment, requireKey(launch)) },
    runtime: runtimeOf(launch),
    shares: sharesOf(choices, environment),
    offline: choices.offline,
    variables: [
      ...(choices.shareHome ? [] : homeVariables(environment)),
      ...choices.env.filter(({ name }) => !isTranslated(name)),
    ],
  };
}

/** For the log. Values of variables are left out, as players post their logs. */
export function describeSettings({
  home,
  runtime,
  shares = [],
  layers,
  offline,
  variables = [],
}: GameSettings): string[] {
  return [
    `Home: ${home.kind === "private" ? home.directory : home.kind}`,
    `Runtime: ${runtime && "directory" in runtime.source ? runtime.source.directory : "the host's"}`,
    `Network: ${offline ? "loopback only" : "the host's"}`,
    ...shares.map(({ path, access }) => `Shared (${access}): ${path}`),
    ...(layers ? [`Mods over ${layers.target}, topmost first: ${layers.lower.join(", ")}`] : []),
    ...(variables.length > 0 ? [`Variables: ${variables.map(({ name }) => name).join(" ")}`] : []),
  ];
}
