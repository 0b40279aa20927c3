// The active OpenXR runtime, of which each ABI has at most one, and the API layers.
import { type Abi, NATIVE_ABI } from "../abi.ts";
import { OVERRIDES } from "../stack.ts";
import { type DriverContext, importInOrder, importManifest } from "./import.ts";
import { configBases, hideOriginals, manifestsAsListed, openXrLayerBases, pathsIn } from "./locations.ts";
import { OPENXR_LAYER, OPENXR_RUNTIME, readManifests } from "./manifest.ts";

const SUBDIRECTORY = "openxr/1";
const CONFIG_DIRECTORY = `${OVERRIDES}/etc/xdg`;
const PLAIN_NAME = "active_runtime.json";

function decoratedName(abi: Abi): string {
  return `active_runtime.${abi.architecture}.json`;
}

function activeManifest({ stack, environment }: DriverContext, abi: Abi, directories: string[]): string | undefined {
  const chosen = environment.get("XR_RUNTIME_JSON");
  if (chosen?.startsWith("/")) return chosen;
  return directories
    .flatMap((directory) => [`${directory}/${decoratedName(abi)}`, `${directory}/${PLAIN_NAME}`])
    .find((path) => stack.provider.resolve(path));
}

export function importOpenXrRuntime(context: DriverContext): void {
  const { stack } = context;
  const directories = configBases(context.environment).map((base) => `${base}/${SUBDIRECTORY}`);
  for (const collector of context.collectors) {
    const path = activeManifest(context, collector.abi, directories);
    const [manifest] = readManifests(stack.provider, path === undefined ? [] : [path], OPENXR_RUNTIME, stack.warn);
    const [imported] = manifest
      ? importManifest({ ...context, collectors: [collector] }, manifest, SUBDIRECTORY, "0")
      : [];
    // Older loaders know only the plain name.
    const name = collector.abi === NATIVE_ABI ? PLAIN_NAME : decoratedName(collector.abi);
    if (imported) stack.write(`${CONFIG_DIRECTORY}/${SUBDIRECTORY}/${name}`, imported.text);
  }
  hideOriginals(stack, directories);
  stack.setList("XR_RUNTIME_JSON", []);
  stack.configDirectories.add(CONFIG_DIRECTORY);
}

export function importOpenXrLayers(context: DriverContext): void {
  const { stack, environment } = context;
  for (const kind of ["implicit.d", "explicit.d"]) {
    const below = `${SUBDIRECTORY}/api_layers/${kind}`;
    const usual = openXrLayerBases(environment).map((base) => `${base}/${below}`);
    const chosen = kind === "explicit.d" ? pathsIn(environment, "XR_API_LAYER_PATH") : undefined;
    const paths = (chosen ?? usual).flatMap((path) =>
      path.endsWith(".json") ? path : manifestsAsListed(stack.provider, path),
    );
    const layers = readManifests(stack.provider, paths, OPENXR_LAYER, stack.warn);
    importInOrder(context, layers, `${CONFIG_DIRECTORY}/${below}`, "openxr/api_layers");
    hideOriginals(stack, usual);
  }
  stack.setList("XR_API_LAYER_PATH", []);
}
