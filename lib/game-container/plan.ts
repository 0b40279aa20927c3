// Plans a game's container.

import { emptyRoot } from "../adverb/enter-tree.ts";
import { Cache } from "../cache/store.ts";
import { log } from "../cli/log.ts";
import { quote } from "../cli/quote.ts";
import { enterNamespaces } from "../plan/namespaces.ts";
import { inContainer } from "../plan/places.ts";
import type { HelperPlan, Step } from "../plan/steps.ts";
import { orUndefined } from "../sys/errno.ts";
import { workingDirectory } from "../sys/files.ts";
import { isInFlatpak } from "../sys/flatpak.ts";
import { splitPathList } from "../sys/paths.ts";
import type { Environment } from "../sys/self.ts";
import type { Tree } from "../tree/tree.ts";
import type { ContainerBuilder } from "./builder.ts";
import { type CoveredFiles, coveredFiles } from "./covered-files.ts";
import { translateDataVariables } from "./data-variables.ts";
import { showDesktop } from "./desktop/desktop.ts";
import { sendLinksOutside } from "./desktop/links.ts";
import { CONTAINER_MANAGER, OWN_DIRECTORY, SHAREABLE_DIRECTORY } from "./fixed-paths.ts";
import { addHome, requireHome } from "./home.ts";
import { addHostMirror } from "./host-mirror.ts";
import { addHostRunToRuntime } from "./host-run.ts";
import { addHostSystem, addKernelFileSystems, addWholeHost, isNested, unusedDirectory } from "./host-system.ts";
import { keepHost } from "./keep-host.ts";
import { launchSteps } from "./launch.ts";
import { addLayers } from "./layers.ts";
import { addPreloads, needSearch, wantedModules } from "./preloads.ts";
import type { GameSettings } from "./settings.ts";
import { shareCommand, shareCommonPaths, shareRequested, shareSteamPaths } from "./shares.ts";
import { addTools } from "./tools.ts";
import { avoidingUnusedMounts, waitingForAllMounts } from "./unused-mounts.ts";
import { emptyCover, View } from "./view.ts";

type Uncover = (files: CoveredFiles) => Promise<void>;

export const STATUS_SETUP_FAILED = 1;

/** A home is never shared just because the command was started in it. */
function shareWorkingDirectory({ view, home }: ContainerBuilder): string {
  const directory = orUndefined(workingDirectory);
  if (directory === undefined) return home;
  const refusal = directory === view.host.realPath(home) ? undefined : view.share(directory, "rw");
  if (refusal) log.info(`Not sharing the working directory ${quote(directory)}: ${refusal}`);
  return directory;
}

/** The order matters where two of them name one path: the later one decides. */
function addShares(builder: ContainerBuilder, settings: GameSettings): string {
  shareCommonPaths(builder, settings.keepsHost ?? false);
  addHome(builder, settings.home);
  if (settings.layers) addLayers(builder, settings.layers);
  shareSteamPaths(builder);
  const directory = shareWorkingDirectory(builder);
  shareRequested(builder, settings.shares ?? [], settings.home);
  return directory;
}

async function completeHost(builder: ContainerBuilder, settings: GameSettings): Promise<void> {
  for (const { name, value } of settings.hostVariables ?? []) builder.variables.set(name, value);
  await showDesktop(builder);
  translateDataVariables(builder, false);
  const modules = wantedModules({ ...settings, environment: builder.variables });
  const search = needSearch(modules) ? (await import("./module-search.ts")).searchModules : undefined;
  addPreloads(builder, search?.(modules, builder.view.host, undefined, builder.variables) ?? modules, undefined);
}

function ownDirectories(
  keepsOuter: boolean,
  inFlatpak: boolean,
): Pick<ContainerBuilder, "ownDirectory" | "shareableDirectory"> {
  if (keepsOuter && inFlatpak) {
    // Steam and its other games have the same /run, where /run/pressure-vessel would mislead its scripts.
    const directory = unusedDirectory(`${SHAREABLE_DIRECTORY}/${process.pid}`);
    return { ownDirectory: directory, shareableDirectory: directory };
  }
  const ownDirectory = keepsOuter ? unusedDirectory(OWN_DIRECTORY) : OWN_DIRECTORY;
  return { ownDirectory, shareableDirectory: unusedDirectory(SHAREABLE_DIRECTORY) };
}

function newBuilder(
  settings: GameSettings,
  runtime: Tree | undefined,
  cache: Cache,
  keepsOuter: boolean,
): ContainerBuilder {
  const { environment, keepsHost } = settings;
  const variables = new Map(environment);
  // The command does not inherit that descriptor.
  variables.delete("WAYLAND_SOCKET");
  if (!keepsHost) variables.set("container", CONTAINER_MANAGER).delete("PWD");
  const inFlatpak = isInFlatpak();
  return {
    environment,
    variables,
    view: new View(runtime),
    steps: [],
    cache,
    locks: [],
    home: requireHome(environment),
    ...ownDirectories(keepsOuter, inFlatpak),
    inFlatpak,
  };
}

function containerSteps({ steps, view }: ContainerBuilder, { offline, firstSteps = [] }: GameSettings): Step[] {
  return [
    ...firstSteps,
    ...enterNamespaces(offline ? ["mount", "network"] : ["mount"]),
    ...(offline ? [{ op: "loopback-up" } as const] : []),
    ...emptyRoot(),
    ...steps,
    ...view.steps(),
    { op: "switch-root", root: inContainer("/") },
  ];
}

function addSystem(
  builder: ContainerBuilder,
  { devel, home, keepsHost, runtime }: GameSettings,
  keepsOuter: boolean,
): void {
  if (keepsHost) addWholeHost(builder);
  else addKernelFileSystems(builder, devel ?? false);
  if (!keepsHost && !runtime) addHostSystem(builder, keepsOuter);
  if (!keepsHost && runtime && !builder.inFlatpak) addHostRunToRuntime(builder, home.kind === "shared");
  if (!keepsOuter) addHostMirror(builder);
}

/** Steam puts this program before every game. It has nothing to do unless a launcher is asked for. */
function withoutIdleInterface(command: readonly string[], environment: Environment): readonly string[] {
  const [program, , ...rest] = command;
  const isIdle = program === "steam-runtime-launcher-interface-0" && !environment.get("STEAM_COMPAT_LAUNCHER_SERVICE");
  return isIdle && /^[^-]/.test(rest[0] ?? "") ? rest : command;
}

function extendLibraryPath({ variables }: ContainerBuilder, directories: readonly string[]): void {
  if (directories.length === 0) return;
  variables.set("LD_LIBRARY_PATH", [...splitPathList(variables.get("LD_LIBRARY_PATH")), ...directories].join(":"));
}

async function planContainer(settings: GameSettings, uncover: Uncover | undefined): Promise<HelperPlan> {
  const { environment, cacheDirectory, keepsHost, replacement } = settings;
  const flatpak = isInFlatpak() ? await import("./flatpak/plan.ts") : undefined;
  flatpak?.prepareForFlatpak(settings);
  const cache = new Cache(environment, cacheDirectory);
  const runtimes = settings.runtime && (await import("./runtime/runtime.ts"));
  const runtime = settings.runtime && (await runtimes?.openRuntime(settings.runtime, cache));
  const keepsOuter = keepsHost || (!runtime && (flatpak !== undefined || isNested()));
  const builder = newBuilder(settings, runtime?.tree, cache, keepsOuter);
  builder.locks.push(...(runtime?.locks ?? []));

  addSystem(builder, settings, keepsOuter);
  const directory = addShares(builder, settings);
  if (uncover && settings.home.kind === "private")
    for (const files of coveredFiles(builder, settings.home.directory)) await waitingForAllMounts(() => uncover(files));
  const self = addTools(builder, settings.self);
  const command = settings.runsSelf
    ? [...self, ...settings.command]
    : withoutIdleInterface(settings.command, environment);
  if (keepsHost) await keepHost(builder, settings.hasInnerContainer ?? false);
  if (!runtime && !keepsHost) await completeHost(builder, settings);
  shareCommand(builder, settings.runsSelf ? settings.command : command, !runtime);
  // Valve's container and Flatpak have openers of their own, and no use for ours.
  if (!settings.hasValvesContainer && !flatpak)
    sendLinksOutside(builder, keepsHost ? settings.self : self, runtime?.tree);
  if (runtime && settings.runtime)
    await runtimes?.addRuntime(builder, runtime.tree, settings.runtime, wantedModules(settings));
  extendLibraryPath(builder, settings.libraryPath ?? []);
  for (const { name, value } of settings.variables ?? []) builder.variables.set(name, value);
  if (replacement) (await import("./replacement.ts")).addReplacement(builder, replacement, self);
  if (settings.launchVariables || settings.home.kind !== "shared")
    await (await import("./expose/expose.ts")).exposeHostFiles(builder, settings);
  if (cacheDirectory && builder.view.shows(cacheDirectory))
    builder.view.cover(cacheDirectory, emptyCover(cacheDirectory));
  await cache.tidy();

  const { command: started, ...entry } = flatpak?.planInFlatpak(builder, settings, command) ?? {
    steps: containerSteps(builder, settings),
    command,
  };
  const launch = settings.onlyPrepare ? [] : launchSteps(builder, settings, started, directory);
  return { ...entry, steps: [...entry.steps, ...launch], failureStatus: STATUS_SETUP_FAILED };
}

/**
 * It fills the cache and takes locks. All else, a new private home included, is left to the plan.
 * `uncover` is called for the files of a private home that a share would hide.
 */
export function planGame(settings: GameSettings, uncover?: Uncover): Promise<HelperPlan> {
  return avoidingUnusedMounts(settings, () => planContainer(settings, uncover));
}
