// The container of plain "vessel run": the host as it is, with the caller's variables as they are.

import { AbiLinks, applyLinkedVariables, type LinkedVariables } from "../adverb/abi-links.ts";
import { GAME_OVERLAY, linkModules, type Module, splitModules } from "../adverb/modules.ts";
import { basename, join } from "../sys/paths.ts";
import { exists } from "../sys/status.ts";
import type { ContainerBuilder } from "./builder.ts";
import { dropHiddenCredentials } from "./data-variables.ts";
import { showSockets } from "./desktop/desktop.ts";
import { showLive } from "./desktop/live-paths.ts";
import { authorityFile } from "./desktop/x11.ts";
import { CONTAINER_MANAGER, HOST_MIRROR } from "./fixed-paths.ts";
import { file, link } from "./steps.ts";

/** The preloads of which there is another with the same name, as there is for each word size of Steam's overlay. */
function namesakesAmong(modules: readonly Module[]): Module[] {
  const literal = modules.filter(({ path }) => path.startsWith("/") && !path.includes("$"));
  return literal.filter((one) =>
    literal.some(({ path }) => path !== one.path && basename(path) === basename(one.path)),
  );
}

/** Each program then loads the one of its own word size, and does not complain of the other. */
async function pairPreloads({ variables, steps, view, shareableDirectory }: ContainerBuilder): Promise<void> {
  const modules = splitModules("LD_PRELOAD", variables.get("LD_PRELOAD"));
  const namesakes = namesakesAmong(modules);
  if (namesakes.length === 0) return;
  const isKnown = namesakes.every(({ path }) => path.endsWith(GAME_OVERLAY));
  const paired = isKnown
    ? namesakes
    : (await import("./module-search.ts")).searchModules(namesakes, view.host, undefined, variables);
  const links = new AbiLinks();
  const linked: LinkedVariables = new Map();
  linkModules(
    modules.map((module) => paired[namesakes.indexOf(module)] ?? module),
    links,
    linked,
  );
  if (links.isEmpty) return;
  const directory = `${shareableDirectory}/libs`;
  steps.push(...links.links.map(({ path, text }) => link(join(directory, path), text)));
  applyLinkedVariables(linked, directory, variables);
}

export async function keepHost(builder: ContainerBuilder, hasInnerContainer: boolean): Promise<void> {
  const { environment, steps } = builder;
  // In a user namespace udev's events look forged. SDL sees this file, and watches /dev/input for controllers instead.
  if (!exists(HOST_MIRROR)) steps.push(file(`${HOST_MIRROR}/container-manager`, `${CONTAINER_MANAGER}\n`));
  if (environment.has("DISPLAY")) showLive(builder, authorityFile(builder));
  await showSockets(builder);
  dropHiddenCredentials(builder);
  if (!hasInnerContainer) await pairPreloads(builder);
}
