// Carries LD_PRELOAD and LD_AUDIT modules into the container.

import { AbiLinks, applyLinkedVariables, type LinkedVariables } from "../adverb/abi-links.ts";
import { GAME_OVERLAY, linkModules, MODULE_VARIABLES, type Module, splitModules } from "../adverb/modules.ts";
import { type LibrarySearch, linkSdl } from "../adverb/runtime-libraries.ts";
import { log } from "../cli/log.ts";
import { quote } from "../cli/quote.ts";
import { absolutePath } from "../sys/files.ts";
import { basename, join } from "../sys/paths.ts";
import { exists } from "../sys/status.ts";
import type { ContainerBuilder } from "./builder.ts";
import { pathInContainer } from "./data-variables.ts";
import type { GameSettings } from "./settings.ts";
import { shareParentDirectory } from "./shares.ts";
import { link } from "./steps.ts";

/** It only restyles the host's GTK windows, and crashes programs of other versions. */
const HARMFUL_MODULE = "gtk3-nocsd";

/** The loader would take a relative path from the working directory, which may not be the game's for long. */
function anchored(module: Module): Module {
  const isRelative = /^[^/$][^$]*\/[^$]*$/.test(module.path);
  return isRelative && exists(module.path) ? { ...module, path: absolutePath(module.path) } : module;
}

export function wantedModules({ modules = [], environment, removeGameOverlay }: GameSettings): Module[] {
  const all = MODULE_VARIABLES.flatMap((variable) => {
    const given = modules.filter((module) => module.variable === variable);
    return given.length > 0 ? given : splitModules(variable, environment.get(variable));
  });
  return all
    .map(anchored)
    .filter(
      ({ path }) =>
        path !== "" && !path.includes(HARMFUL_MODULE) && !(removeGameOverlay && path.endsWith(GAME_OVERLAY)),
    );
}

/** Whether only a search of the host, or a look into the files, can tell what the loader will make of them. */
export function needSearch(modules: readonly Module[]): boolean {
  const names = modules.filter(({ path }) => !path.endsWith(GAME_OVERLAY)).map(({ path }) => basename(path));
  return modules.some(({ path }) => path.includes("$")) || new Set(names).size < names.length;
}

function carryModule(builder: ContainerBuilder, module: Module, hasRuntime: boolean): Module[] {
  const { path, variable } = module;
  if (!path.startsWith("/") || path.includes("$")) return [module];
  const inside = pathInContainer(builder, path, hasRuntime);
  if (inside === undefined) {
    log.info(`Dropping ${quote(path)} from ${variable}: it does not exist, or cannot be shared`);
    return [];
  }
  if (inside === path) shareParentDirectory(builder, path);
  return [{ ...module, path: inside }];
}

export function addPreloads(
  builder: ContainerBuilder,
  modules: readonly Module[],
  runtimeLibraries: LibrarySearch | undefined,
): void {
  const { variables, steps, ownDirectory } = builder;
  const directory = `${ownDirectory}/libs`;
  const links = new AbiLinks();
  const linked: LinkedVariables = new Map();
  for (const variable of MODULE_VARIABLES) variables.delete(variable);
  linkModules(
    modules.flatMap((module) => carryModule(builder, module, runtimeLibraries !== undefined)),
    links,
    linked,
  );
  if (runtimeLibraries) linkSdl(variables, runtimeLibraries, links, linked);
  steps.push(...links.links.map(({ path, text }) => link(join(directory, path), text)));
  applyLinkedVariables(linked, directory, variables);
}
