// The active OpenXR runtime, of which each ABI has at most one.
import { type Abi, X86_64 } from "../abi.ts";
import { OVERRIDES } from "../stack.ts";
import { type DriverContext, importManifest } from "./import.ts";
import { configBases, hideOriginals } from "./locations.ts";
import { OPENXR_RUNTIME, readManifests } from "./manifest.ts";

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
    const name = collector.abi === X86_64 ? PLAIN_NAME : decoratedName(collector.abi);
    if (imported) stack.write(`${CONFIG_DIRECTORY}/${SUBDIRECTORY}/${name}`, imported.text);
  }
  hideOriginals(stack, directories);
  stack.setList("XR_RUNTIME_JSON", []);
  stack.configDirectories.add(CONFIG_DIRECTORY);
}
