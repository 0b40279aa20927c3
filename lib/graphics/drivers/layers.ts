// Vulkan layers, such as Steam's overlay and MangoHud. The loader inside finds them through XDG_DATA_DIRS.
import { basename, dirname } from "../../sys/path-names.ts";
import type { StackBuilder } from "../builder.ts";
import { OVERRIDES } from "../stack.ts";
import { type DriverContext, importManifest, numbered } from "./import.ts";
import { hideOriginals, manifestsAt, manifestsIn, pathsIn, vulkanDirectories } from "./locations.ts";
import { readManifests, VULKAN_LAYER } from "./manifest.ts";

interface LayerKind {
  readonly directory: string;
  readonly librarySubdirectory: string;
  /** The variables that replace and that extend the search. */
  readonly replacement: string;
  readonly addition: string;
}

const KINDS: readonly LayerKind[] = [
  {
    directory: "implicit_layer.d",
    librarySubdirectory: "vulkan_imp_layer",
    replacement: "VK_IMPLICIT_LAYER_PATH",
    addition: "VK_ADD_IMPLICIT_LAYER_PATH",
  },
  {
    directory: "explicit_layer.d",
    librarySubdirectory: "vulkan_exp_layer",
    replacement: "VK_LAYER_PATH",
    addition: "VK_ADD_LAYER_PATH",
  },
];

/** The loader would list a layer twice if the runtime had one of the same name. */
function removeNamesakes(stack: StackBuilder, kind: LayerKind, imported: ReadonlySet<unknown>): void {
  const { runtime } = stack;
  for (const path of manifestsIn(runtime, [`/usr/share/vulkan/${kind.directory}`])) {
    const layers = readManifests(runtime, [path], VULKAN_LAYER, () => {});
    if (layers.length > 0 && layers.every(({ section }) => imported.has(section.name))) {
      stack.remove(`${runtime.realPath(dirname(path))}/${basename(path)}`);
    }
  }
}

function importKind(context: DriverContext, kind: LayerKind): void {
  const { stack, environment } = context;
  const usual = vulkanDirectories(environment, kind.directory);
  const places = pathsIn(environment, kind.replacement) ?? [...(pathsIn(environment, kind.addition) ?? []), ...usual];
  const layers = readManifests(stack.provider, manifestsAt(stack.provider, places), VULKAN_LAYER, stack.warn);
  const imported = new Set<unknown>();
  for (const [number, layer] of numbered(layers)) {
    for (const { abi, text } of importManifest(context, layer, kind.librarySubdirectory, number)) {
      stack.write(`${OVERRIDES}/share/vulkan/${kind.directory}/${number}${abi ? `-${abi.tuple}` : ""}.json`, text);
      imported.add(layer.section.name);
    }
  }
  if (imported.size > 0) removeNamesakes(stack, kind, imported);
  hideOriginals(stack, usual);
  stack.setList(kind.replacement, []);
  stack.setList(kind.addition, []);
}

export function importLayers(context: DriverContext): void {
  for (const kind of KINDS) importKind(context, kind);
  context.stack.dataDirectories.add(`${OVERRIDES}/share`);
}
