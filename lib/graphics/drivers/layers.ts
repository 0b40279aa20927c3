// Vulkan layers, such as Steam's overlay and MangoHud. The loader inside finds them through XDG_DATA_DIRS.
import { basename, dirname, splitPathList } from "../../sys/paths.ts";
import type { StackBuilder } from "../builder.ts";
import { OVERRIDES } from "../stack.ts";
import { itemsOf } from "../text-files.ts";
import { type DriverContext, importInOrder } from "./import.ts";
import { hideOriginals, manifestsIn, pathsIn, vulkanDirectories, vulkanManifestsAt } from "./locations.ts";
import { type DriverManifest, readManifests, VULKAN_LAYER } from "./manifest.ts";

interface LayerKind {
  readonly directory: string;
  readonly librarySubdirectory: string;
  /** The variables that replace and that extend the search. */
  readonly replacement: string;
  readonly addition: string;
}

const IMPLICIT: LayerKind = {
  directory: "implicit_layer.d",
  librarySubdirectory: "vulkan_imp_layer",
  replacement: "VK_IMPLICIT_LAYER_PATH",
  addition: "VK_ADD_IMPLICIT_LAYER_PATH",
};
export const EXPLICIT: LayerKind = {
  directory: "explicit_layer.d",
  librarySubdirectory: "vulkan_exp_layer",
  replacement: "VK_LAYER_PATH",
  addition: "VK_ADD_LAYER_PATH",
};

function layersAt({ stack, finders }: DriverContext, places: readonly string[]): DriverManifest[] {
  return readManifests(stack.provider, vulkanManifestsAt(stack.provider, finders, places), VULKAN_LAYER, stack.warn);
}

/** An override layer may name the only directories in which explicit layers are looked for. */
export function withOverridePaths(context: DriverContext, layer: DriverManifest): DriverManifest {
  const places = itemsOf(layer.section.override_paths).flatMap((path) =>
    typeof path === "string" ? splitPathList(path) : [],
  );
  // A relative path counts from the game's working directory, which is the same inside.
  const absolute = places.filter((path) => path.startsWith("/"));
  if (absolute.length === 0) return layer;
  const directory = context.stack.freshDirectory(`${OVERRIDES}/share/vulkan/override_paths`);
  importInOrder(context, layersAt(context, absolute), directory, EXPLICIT.librarySubdirectory);
  const paths = [directory, ...places.filter((path) => !absolute.includes(path))];
  return { ...layer, section: { ...layer.section, override_paths: paths } };
}

function removeRuntimeLayers(stack: StackBuilder, kind: LayerKind, isUnwanted: (name: unknown) => boolean): void {
  const { runtime } = stack;
  const directories = ["/etc", "/usr/local/share", "/usr/share"].map((base) => `${base}/vulkan/${kind.directory}`);
  for (const path of manifestsIn(runtime, directories)) {
    const layers = readManifests(runtime, [path], VULKAN_LAYER, () => {});
    if (layers.length > 0 && layers.every(({ section }) => isUnwanted(section.name))) {
      stack.remove(`${runtime.realPath(dirname(path))}/${basename(path)}`);
    }
  }
}

function importKind(context: DriverContext, kind: LayerKind): void {
  const { stack, environment } = context;
  const usual = vulkanDirectories(environment, kind.directory);
  const chosen = pathsIn(environment, kind.replacement);
  const found = layersAt(context, chosen ?? [...(pathsIn(environment, kind.addition) ?? []), ...usual]);
  const layers = found.map((layer) => withOverridePaths(context, layer));
  const directory = `${OVERRIDES}/share/vulkan/${kind.directory}`;
  const imported = importInOrder(context, layers, directory, kind.librarySubdirectory);
  const names = new Set(imported.map(({ section }) => section.name));
  // The loader would list a namesake twice, and a variable that replaces the search leaves no other layer.
  if (chosen || names.size > 0) removeRuntimeLayers(stack, kind, (name) => chosen !== undefined || names.has(name));
  hideOriginals(stack, usual);
  stack.setList(kind.replacement, []);
  stack.setList(kind.addition, []);
}

export function importLayers(context: DriverContext): void {
  for (const kind of [IMPLICIT, EXPLICIT]) importKind(context, kind);
  context.stack.dataDirectories.add(`${OVERRIDES}/share`);
}
