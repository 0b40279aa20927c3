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
import { type CoveredFiles, coveredFiles } from "./covered-files.ts";
import { carryDataVariables } from "./data-variables.ts";
import { showDesktop } from "./desktop/desktop.ts";
import { sendLinksOutside } from "./desktop/links.ts";
import type { Draft } from "./draft.ts";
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
function shareWorkingDirectory({ view, home }: Draft): string {
  const directory = orUndefined(workingDirectory);
  if (directory === undefined) return home;
  const refusal = directory === view.host.realPath(home) ? undefined : view.share(directory, "rw");
  if (refusal) log.info(`Not sharing the working directory ${quote(directory)}: ${refusal}`);
  return directory;
}

/** The order matters where two of them name one path: the later one decides. */
function addShares(draft: Draft, settings: GameSettings): string {
  shareCommonPaths(draft, settings.keepsHost ?? false);
  addHome(draft, settings.home);
  if (settings.layers) addLayers(draft, settings.layers);
  shareSteamPaths(draft);
  const directory = shareWorkingDirectory(draft);
  shareRequested(draft, settings.shares ?? [], settings.home);
  return directory;
}

async function completeHost(draft: Draft, settings: GameSettings): Promise<void> {
  for (const { name, value } of settings.hostVariables ?? []) draft.variables.set(name, value);
  await showDesktop(draft);
  carryDataVariables(draft, false);
  const modules = wantedModules({ ...settings, environment: draft.variables });
  const search = needSearch(modules) ? (await import("./module-search.ts")).searchModules : undefined;
  addPreloads(draft, search?.(modules, draft.view.host, undefined, draft.variables) ?? modules, undefined);
}

function ownDirectories(keepsOuter: boolean, inFlatpak: boolean): Pick<Draft, "ownDirectory" | "shareableDirectory"> {
  if (keepsOuter && inFlatpak) {
    // Steam and its other games have the same /run, where /run/pressure-vessel would mislead its scripts.
    const directory = unusedDirectory(`${SHAREABLE_DIRECTORY}/${process.pid}`);
    return { ownDirectory: directory, shareableDirectory: directory };
  }
  const ownDirectory = keepsOuter ? unusedDirectory(OWN_DIRECTORY) : OWN_DIRECTORY;
  return { ownDirectory, shareableDirectory: unusedDirectory(SHAREABLE_DIRECTORY) };
}

function newDraft(settings: GameSettings, runtime: Tree | undefined, cache: Cache, keepsOuter: boolean): Draft {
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

function containerSteps({ steps, view }: Draft, { offline, firstSteps = [] }: GameSettings): Step[] {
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

function addSystem(draft: Draft, { devel, home, keepsHost, runtime }: GameSettings, keepsOuter: boolean): void {
  if (keepsHost) addWholeHost(draft);
  else addKernelFileSystems(draft, devel ?? false);
  if (!keepsHost && !runtime) addHostSystem(draft, keepsOuter);
  if (!keepsHost && runtime && !draft.inFlatpak) addHostRunToRuntime(draft, home.kind === "shared");
  if (!keepsOuter) addHostMirror(draft);
}

/** Steam puts this program before every game. It has nothing to do unless a launcher is asked for. */
function withoutIdleInterface(command: readonly string[], environment: Environment): readonly string[] {
  const [program, , ...rest] = command;
  const isIdle = program === "steam-runtime-launcher-interface-0" && !environment.get("STEAM_COMPAT_LAUNCHER_SERVICE");
  return isIdle && /^[^-]/.test(rest[0] ?? "") ? rest : command;
}

function extendLibraryPath({ variables }: Draft, directories: readonly string[]): void {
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
  const draft = newDraft(settings, runtime?.tree, cache, keepsOuter);
  draft.locks.push(...(runtime?.locks ?? []));

  addSystem(draft, settings, keepsOuter);
  const directory = addShares(draft, settings);
  if (uncover && settings.home.kind === "private")
    for (const files of coveredFiles(draft, settings.home.directory)) await waitingForAllMounts(() => uncover(files));
  const self = addTools(draft, settings.self);
  const command = settings.runsSelf
    ? [...self, ...settings.command]
    : withoutIdleInterface(settings.command, environment);
  if (keepsHost) await keepHost(draft, settings.hasInnerContainer ?? false);
  if (!runtime && !keepsHost) await completeHost(draft, settings);
  shareCommand(draft, settings.runsSelf ? settings.command : command, !runtime);
  // Valve's container and Flatpak have openers of their own, and no use for ours.
  if (!settings.hasValvesContainer && !flatpak)
    sendLinksOutside(draft, keepsHost ? settings.self : self, runtime?.tree);
  if (runtime && settings.runtime)
    await runtimes?.addRuntime(draft, runtime.tree, settings.runtime, wantedModules(settings));
  extendLibraryPath(draft, settings.libraryPath ?? []);
  for (const { name, value } of settings.variables ?? []) draft.variables.set(name, value);
  if (replacement) (await import("./replacement.ts")).addReplacement(draft, replacement, self);
  if (settings.launchVariables || settings.home.kind !== "shared")
    await (await import("./expose/expose.ts")).exposeHostFiles(draft, settings);
  if (cacheDirectory && draft.view.shows(cacheDirectory)) draft.view.cover(cacheDirectory, emptyCover(cacheDirectory));
  await cache.tidy();

  const { command: started, ...entry } = flatpak?.planInFlatpak(draft, settings, command) ?? {
    steps: containerSteps(draft, settings),
    command,
  };
  const launch = settings.onlyPrepare ? [] : launchSteps(draft, settings, started, directory);
  return { ...entry, steps: [...entry.steps, ...launch], failureStatus: STATUS_SETUP_FAILED };
}

/**
 * It fills the cache and takes locks. All else, a new private home included, is left to the plan.
 * `uncover` is called for the files of a private home that a share would hide.
 */
export function planGame(settings: GameSettings, uncover?: Uncover): Promise<HelperPlan> {
  return avoidingUnusedMounts(settings, () => planContainer(settings, uncover));
}
