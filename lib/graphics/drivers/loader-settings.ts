// The Vulkan loader's settings file, as Vulkan Configurator writes it. It names layers and drivers by their manifests.

import { quote } from "../../cli/quote.ts";
import { isObject, type JsonObject } from "../../sys/json.ts";
import { basename } from "../../sys/paths.ts";
import { isInProviderMount, LOADER_SETTINGS, OVERRIDES } from "../stack.ts";
import { formatJson, readJsonObject, warnOfFormat } from "../text-files.ts";
import { type DriverContext, importManifest } from "./import.ts";
import { EXPLICIT, withOverridePaths } from "./layers.ts";
import { vulkanDirectories, vulkanManifestsAt } from "./locations.ts";
import { type DriverManifest, readManifests, VULKAN_DRIVER, VULKAN_LAYER } from "./manifest.ts";

const IMPORTED = `${OVERRIDES}/share/vulkan/loader_settings`;

type Entry = JsonObject & { readonly path: string };

function namesManifest(entry: unknown): entry is Entry {
  return isObject(entry) && typeof entry.path === "string" && entry.path.startsWith("/");
}

/** The entry once for each new manifest. These keep their names, by which variables pick drivers. */
function redirect(context: DriverContext, entry: Entry, manifests: DriverManifest[], subdirectory: string): Entry[] {
  const { stack } = context;
  const paths = manifests.flatMap((manifest) =>
    importManifest(context, manifest, subdirectory, "settings").map(({ text }) => {
      const path = `${stack.freshDirectory(IMPORTED)}/${basename(manifest.path)}`;
      stack.write(path, text);
      return path;
    }),
  );
  // An entry that leads nowhere outside must not lead to a file of the runtime.
  return (paths.length > 0 ? paths : [`${IMPORTED}/missing.json`]).map((path) => ({ ...entry, path }));
}

function importLayer(context: DriverContext, entry: unknown): unknown[] {
  if (!namesManifest(entry) || entry.control === "off") return [entry];
  const layers = readManifests(context.stack.provider, [entry.path], VULKAN_LAYER, context.stack.warn)
    .filter(({ section }) => section.name === entry.name)
    .map((layer) => withOverridePaths(context, layer));
  return redirect(context, entry, layers, EXPLICIT.librarySubdirectory);
}

function importDriver(context: DriverContext, entry: unknown): unknown[] {
  if (!namesManifest(entry)) return [entry];
  const { provider, warn } = context.stack;
  const paths = vulkanManifestsAt(provider, context.finders, [entry.path]);
  return redirect(context, entry, readManifests(provider, paths, VULKAN_DRIVER, warn), "vulkan");
}

/** The file has one set of settings, or a list of them for different programs. */
function importSettings(context: DriverContext, settings: unknown, withLayers: boolean): unknown {
  if (Array.isArray(settings)) return settings.map((each) => importSettings(context, each, withLayers));
  if (!isObject(settings)) return settings;
  const { layers, additional_drivers: drivers } = settings;
  return {
    ...settings,
    ...(withLayers && Array.isArray(layers) && { layers: layers.flatMap((entry) => importLayer(context, entry)) }),
    ...(Array.isArray(drivers) && { additional_drivers: drivers.flatMap((entry) => importDriver(context, entry)) }),
  };
}

/** Versions of the loader differ in where they look, so each file is worded anew in its own place. */
export function importLoaderSettings(context: DriverContext, withLayers: boolean): void {
  const { stack, environment } = context;
  for (const directory of new Set(vulkanDirectories(environment, LOADER_SETTINGS.directory))) {
    const path = `${directory}/${LOADER_SETTINGS.name}`;
    if (!stack.provider.resolve(path)) continue;
    const subject = `the Vulkan loader's settings ${quote(path)}`;
    const document = warnOfFormat(subject, stack.warn, () => readJsonObject(stack.provider, path));
    if (!document) continue;
    const content = formatJson({
      ...document,
      settings: importSettings(context, document.settings, withLayers),
      settings_array: importSettings(context, document.settings_array, withLayers),
    });
    if (isInProviderMount(path)) stack.replaceWithText(path, content);
    else stack.loaderSettings.push({ directory, content });
  }
}
