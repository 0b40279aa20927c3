// Turns the player's choices into the settings of a container.

import { MODULE_VARIABLES } from "../../adverb/modules.ts";
import { VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import type { Assignment } from "../../cli/values.ts";
import { requireHome } from "../../game-container/home.ts";
import { type GameSettings, RUNTIME_DEFAULTS, type Share } from "../../game-container/settings.ts";
import { type Unruntimed, unruntime } from "../../game-container/unruntime.ts";
import { isRuntimePath } from "../../game-container/view.ts";
import { GRAPHICS_VARIABLES } from "../../graphics/variables.ts";
import { fileSystemOf } from "../../sys/mount-table.ts";
import { isWithin, join, splitPathList } from "../../sys/paths.ts";
import { callerFileLimit, type Environment, type Limit } from "../../sys/self.ts";
import { exists } from "../../sys/status.ts";
import { absoluteVariable, USER_DIRECTORIES } from "../../sys/user.ts";
import { placeInHome } from "../homes/location.ts";
import type { Choices } from "../profiles/choices.ts";
import { expandUserPath } from "../user-paths.ts";
import { variablesOfLaunchOptions } from "./chosen-variables.ts";
import { homeSettings } from "./home.ts";
import {
  bringsContainer,
  bringsValvesContainer,
  depotOf,
  innerShareVariables,
  mayBringValvesContainer,
} from "./inner-container.ts";
import type { GameLaunch } from "./launch.ts";
import { unnamedSteamShares } from "./steam-paths.ts";

/** An AppImage mounts itself with a setuid program, which no container can run. This has it unpack itself instead. */
const UNPACK_APPIMAGES: Assignment = { name: "APPIMAGE_EXTRACT_AND_RUN", value: "1" };

/** Where the game's programs and libraries come from. */
function systemOf({ command, profile, environment }: GameLaunch): Pick<GameSettings, "runtime" | "replacement"> {
  const { container, runtime: chosen } = profile.choices;
  const depot = depotOf(command);
  const isLeftOut = profile.hasDefaultRuntime && bringsValvesContainer(command);
  if (chosen && isLeftOut) log.info("Ignoring the default runtime: the command already uses a Steam runtime");
  const directory = chosen && !isLeftOut ? expandUserPath(chosen, environment) : undefined;
  if (directory === undefined)
    return container === "vessel" && mayBringValvesContainer(command, environment) ? { replacement: { depot } } : {};
  // Valve's container would replace a runtime that lay around it, and could not find the drivers through it.
  if (depot !== undefined && exists(directory)) {
    if (container !== "valve") return { replacement: { depot, runtime: directory } };
    log.warning(`Ignoring the runtime ${quote(directory)}: Valve's container uses its own runtime`);
    return {};
  }
  return { runtime: { ...RUNTIME_DEFAULTS, importOpenXrRuntimes: true, source: { directory } } };
}

function sharesOf({ share }: Choices, environment: Environment): Share[] {
  return share.map(({ path: typed, access }) => {
    const path = expandUserPath(typed, environment);
    return { path, access, inHome: placeInHome(path, environment) };
  });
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

/** As Valve's entry script does, takes only Steam's own libraries out of the search path. */
function withoutSteamRuntime(environment: Environment): Unruntimed & Pick<GameSettings, "libraryPath"> {
  const steamRuntime = absoluteVariable(environment, "STEAM_RUNTIME");
  const own = splitPathList(environment.get("LD_LIBRARY_PATH")).filter(
    (path) => steamRuntime === undefined || !isWithin(path, steamRuntime),
  );
  const prepared = new Map(environment);
  if (own.length > 0) prepared.set("PRESSURE_VESSEL_APP_LD_LIBRARY_PATH", own.join(":"));
  return { ...unruntime(prepared), libraryPath: own.filter((path) => !isRuntimePath(path)) };
}

/** An AppImage unpacks itself below TMPDIR, and runs from there. */
function appImageVariables(command: readonly string[], environment: Environment): Assignment[] {
  const isStuck =
    command.some((word) => /\.appimage$/i.test(word)) && fileSystemOf(environment.get("TMPDIR") || "/tmp")?.noExec;
  return isStuck ? [UNPACK_APPIMAGES, { name: "TMPDIR", value: "/var/tmp" }] : [UNPACK_APPIMAGES];
}

function fileLimitOf({ openFiles }: Choices): Limit | undefined {
  if (openFiles === undefined) return undefined;
  const { hard } = callerFileLimit();
  if (openFiles === "max" || BigInt(openFiles) <= hard)
    return { soft: openFiles === "max" ? hard : BigInt(openFiles), hard };
  throw new VesselError(`Cannot allow ${openFiles} open files: the hard limit is ${hard}`, {
    code: "LIMIT_TOO_HIGH",
    remedy: 'Use --open-files=max, or raise "nofile" in /etc/security/limits.conf',
  });
}

export async function gameSettings(launch: GameLaunch): Promise<GameSettings> {
  const { command, profile, appId, self } = launch;
  const { choices } = profile;
  const environment = withVariables(launch.environment, choices.env);
  const system = systemOf(launch);
  const shares = sharesOf(choices, environment);
  const { home, shares: saves } = await homeSettings(launch);
  const isHomeShared = home.kind === "shared";
  const passedOn = !system.runtime && mayBringValvesContainer(command, environment) ? shares : [];
  return {
    ...(system.runtime ? withoutSteamRuntime(environment) : { environment, keepsHost: true }),
    ...system,
    command,
    isDryRun: launch.isDryRun,
    self,
    appId,
    name: choices.name ?? appId,
    home,
    hasInnerContainer: bringsContainer(command),
    hasValvesContainer: depotOf(command) !== undefined,
    launchVariables: [...choices.env.map(({ name }) => name), ...(appId ? variablesOfLaunchOptions(environment) : [])],
    shares: [
      ...(appId ? await unnamedSteamShares(appId, command, environment) : []),
      ...saves,
      ...(isHomeShared ? shares.map(({ path, access }) => ({ path, access })) : shares),
    ],
    offline: choices.offline,
    fileLimit: fileLimitOf(choices),
    variables: [
      ...(isHomeShared ? [] : homeVariables(environment)),
      ...appImageVariables(command, environment),
      ...choices.env.filter(({ name }) => !isTranslated(name)),
      ...innerShareVariables(passedOn, environment),
    ],
  };
}

/** For the log. Values of variables are left out, as players post their logs. */
export function describeSettings({
  home,
  runtime,
  replacement,
  shares = [],
  layers,
  offline,
  variables = [],
}: GameSettings): string[] {
  return [
    `Home: ${home.kind === "private" ? home.directory : home.kind}`,
    `Runtime: ${runtime && "directory" in runtime.source ? runtime.source.directory : "the host's"}`,
    ...(replacement
      ? [`Container: Vessel's instead of Valve's, with ${replacement.runtime ?? "Steam's runtime"}`]
      : []),
    `Network: ${offline ? "loopback only" : "the host's"}`,
    ...shares.map(({ path, access }) => `Shared (${access}): ${path}`),
    ...(layers ? [`Mods over ${layers.target}, topmost first: ${layers.lower.join(", ")}`] : []),
    ...(variables.length > 0 ? [`Variables: ${variables.map(({ name }) => name).join(" ")}`] : []),
  ];
}
