// Shows what a launch names in its variables and its arguments.

import { onHost } from "../../plan/places.ts";
import { absolutePath } from "../../sys/files.ts";
import { dirname, join } from "../../sys/paths.ts";
import { absoluteVariable } from "../../sys/user.ts";
import { resolveAllowingMissing } from "../../tree/missing-paths.ts";
import { isDataVariable } from "../data-variables.ts";
import { isInLaunchFamily, OUTPUT_VARIABLES } from "../launch-variables.ts";
import { IGNORED } from "../steps.ts";
import type { Exposer } from "./exposer.ts";
import { holdsOwnFiles } from "./own-files.ts";
import { expansionsOf, type References, samePlace } from "./references.ts";

/** A flag or a name, and "=", in front of a value. A script for "sh -c" does not look like this. */
const VALUE_PREFIX = /^[-+\w.:]+=|^-[A-Za-z](?=\/)|^@/;
/** Wine's name for the root, as mod managers pass it to Windows games. */
const WINE_ROOT = /^z:[\\/]/i;
/** Programs, plug-ins, and lists of other files such as the tracks of a disc. */
const NEEDS_NEIGHBOURS = /\.(dll|exe|jar|cue|m3u|gdi)$/i;
const MOD_LOADER = /^(--)?doorstop[-_]/i;
/** A mod manager's profile has the loader in one of these, and the mods beside it. */
const LOADER_IN_PROFILE = /\/(BepInEx|MelonLoader)\/.*/s;
const SETTINGS_NAME = /(\.(conf|cfg|ini|toml|icd|vrpath)|rc)$/;
const MANIFEST_VARIABLE = /^(VK_|__EGL_|XR_)/;

export function isLaunchVariable(name: string): boolean {
  return isInLaunchFamily(name) || isDataVariable(name);
}

function asPath(text: string, home: string): string {
  if (WINE_ROOT.test(text)) return text.slice(2).replaceAll("\\", "/");
  return text.replace(/^file:\/\/(?=\/)/, "").replace(/^~(?=\/)/, () => home);
}

/** The absolute paths that a value may stand for: itself, or the items of a list, or the values of NAME=PATH items. */
export function pathsInValue(value: string, home: string): string[] {
  if (!/[/\\]/.test(value)) return [];
  const lists = [/:/, /[:;, ]/].flatMap((separator) => value.split(separator));
  const items = new Set([value, ...lists, ...lists.map((item) => item.replace(VALUE_PREFIX, ""))]);
  const paths = [...items].map((item) => asPath(item, home)).filter((path) => path.startsWith("/"));
  return [...new Set(paths)].flatMap(expansionsOf).map((path) => join(path, "."));
}

function pathsInArgument(word: string, exposer: Exposer): string[] {
  const { home } = exposer.builder;
  const value = word.replace(VALUE_PREFIX, "");
  const paths = [word, value].map((text) => asPath(text, home)).filter((path) => path.includes("/"));
  const whole = paths.map(absolutePath).find((path) => exposer.host.typeOf(path) !== undefined);
  if (whole !== undefined) return [whole];
  return value.startsWith("/") ? value.split(":").filter((path) => path.startsWith("/")) : [];
}

function exposeNamed(references: References, path: string, namedBy: string): void {
  if (NEEDS_NEIGHBOURS.test(path) || MOD_LOADER.test(namedBy)) references.exposeWithNeighbours(samePlace(path));
  if (LOADER_IN_PROFILE.test(path)) references.expose(path.replace(LOADER_IN_PROFILE, ""));
  references.expose(path);
}

/** The directory is made, since its owner would make it, and then in a place where the player does not look. */
function exposeOutput(exposer: Exposer, name: string, path: string): void {
  const { view, steps } = exposer.builder;
  const directory = name.endsWith("FILE") ? dirname(path) : path;
  if (exposer.host.typeOf(directory) !== undefined) {
    exposer.expose(directory, { isWritable: true, linkDepth: 0 });
    return;
  }
  const future = resolveAllowingMissing(view.host, directory);
  const place = view.privatePlace(future.path);
  const isUsedAlready = place?.backing !== undefined && holdsOwnFiles(join(place.backing, place.inside));
  if (!place || isUsedAlready || exposer.isCollection(future.path)) return;
  steps.push({ op: "directory", target: onHost(future.path), failure: IGNORED });
  view.keepLinks(future);
  view.bind(future.path, future.path, "rw");
}

/** `chosen` are further variables that the player has set for this game. */
export function exposeVariables(
  exposer: Exposer,
  references: References,
  variables: ReadonlyMap<string, string>,
  chosen: readonly string[],
): void {
  for (const name of OUTPUT_VARIABLES) {
    const path = absoluteVariable(variables, name);
    if (path) exposeOutput(exposer, name, path);
  }
  for (const [name, value] of variables) {
    if (!isLaunchVariable(name) && !chosen.includes(name)) continue;
    for (const path of pathsInValue(value, exposer.builder.home)) {
      exposeNamed(references, path, name);
      if (SETTINGS_NAME.test(path)) references.followPaths(samePlace(path));
      for (const entry of MANIFEST_VARIABLE.test(name) ? exposer.host.entries(path).keys() : [])
        if (entry.endsWith(".json")) references.followManifest(samePlace(join(path, entry)));
    }
  }
}

export function exposeArguments(exposer: Exposer, references: References, command: readonly string[]): void {
  for (const [index, word] of command.entries()) {
    const flag = word.startsWith("-") ? word : (command[index - 1] ?? "");
    for (const path of pathsInArgument(word, exposer)) exposeNamed(references, path, flag);
  }
}
