// The JSON files by which Vulkan, EGL and OpenXR find their drivers and layers.
import { quote } from "../../cli/quote.ts";
import { isObject, type JsonObject } from "../../sys/json.ts";
import type { Tree } from "../../tree/tree.ts";
import { compareVersions } from "../libraries/version-order.ts";
import { FormatError, itemsOf, parseJsonObject, readText, type Warn, warnOfFormat } from "../text-files.ts";

export interface ManifestFormat {
  /** For messages. */
  readonly title: string;
  /** The member that describes the library. */
  readonly section: "ICD" | "layer" | "runtime" | "api_layer";
  readonly versions: RegExp;
  /** The section's members that must be there, besides its library. */
  readonly required: readonly string[];
  /** The version of the format that brought library_arch. */
  readonly archSince?: string;
}

/** One driver or layer. A file may hold several layers. */
export interface DriverManifest {
  readonly format: ManifestFormat;
  readonly path: string;
  readonly version: string;
  /** The file's other members, which are passed on as they are. */
  readonly otherKeys: JsonObject;
  readonly section: JsonObject;
  /** Missing for a layer that only names other layers. */
  readonly library: string | undefined;
}

export const VULKAN_DRIVER: ManifestFormat = {
  title: "Vulkan driver",
  section: "ICD",
  versions: /^1\.0\.\d+$/,
  required: ["api_version"],
  archSince: "1.0.1",
};
export const VULKAN_LAYER: ManifestFormat = {
  title: "Vulkan layer",
  section: "layer",
  versions: /^1\.\d+\.\d+$/,
  required: ["name", "type", "api_version", "implementation_version", "description"],
  archSince: "1.2.1",
};
export const EGL_DRIVER: ManifestFormat = {
  title: "EGL driver",
  section: "ICD",
  versions: /^1\.0\.\d+$/,
  required: [],
};
export const EGL_PLATFORM: ManifestFormat = { ...EGL_DRIVER, title: "EGL platform" };
export const OPENXR_RUNTIME: ManifestFormat = { ...EGL_DRIVER, title: "OpenXR runtime", section: "runtime" };
export const OPENXR_LAYER: ManifestFormat = { ...EGL_DRIVER, title: "OpenXR layer", section: "api_layer" };

function libraryOf(section: JsonObject, format: ManifestFormat): string | undefined {
  const { library_path: library, component_layers: components } = section;
  if (format === VULKAN_LAYER && Array.isArray(components)) {
    if (library !== undefined) throw new FormatError('it has both "library_path" and "component_layers"');
    return undefined;
  }
  if (typeof library !== "string" || library === "") throw new FormatError('it lacks "library_path"');
  if (library.includes("\0")) throw new FormatError('its "library_path" contains a NUL');
  return library;
}

export function parseManifests(text: string, path: string, format: ManifestFormat): DriverManifest[] {
  const { file_format_version: version, layers, [format.section]: single, ...otherKeys } = parseJsonObject(text);
  if (typeof version !== "string") throw new FormatError('it lacks "file_format_version"');
  if (!format.versions.test(version)) throw new FormatError(`its format version ${quote(version)} is not supported`);
  const sections = format === VULKAN_LAYER && layers !== undefined ? itemsOf(layers) : [single];
  return sections.map((section) => {
    if (!isObject(section)) throw new FormatError(`it lacks the object "${format.section}"`);
    const missing = format.required.find((key) => typeof section[key] !== "string");
    if (missing !== undefined) throw new FormatError(`it lacks "${missing}"`);
    return { format, path, version, otherKeys, section, library: libraryOf(section, format) };
  });
}

export function describeManifest(format: ManifestFormat, path: string): string {
  return `the ${format.title} ${quote(path)}`;
}

/** Leaves out, with a warning, the files that are bad, and silently those that repeat an earlier one. */
export function readManifests(
  tree: Tree,
  paths: readonly string[],
  format: ManifestFormat,
  warn: Warn,
): DriverManifest[] {
  const seen = new Set<string>();
  const readNew = (path: string): DriverManifest[] => {
    const text = readText(tree, path);
    const manifests = parseManifests(text, path, format);
    // The same relative path means another library in another directory.
    const isRelative = manifests.some(({ library }) => library !== undefined && /^[^/].*\//s.test(library));
    const identity = isRelative ? `${tree.realPath(path)}` : text;
    if (seen.has(identity)) return [];
    seen.add(identity);
    return manifests;
  };
  return paths.flatMap((path) => warnOfFormat(describeManifest(format, path), warn, () => readNew(path)) ?? []);
}

/** The manifest as a file of its own. With `library`, it names that file, and the ABI where the format can. */
export function manifestDocument(manifest: DriverManifest, library?: { path: string; bits: number }): JsonObject {
  const { format, otherKeys } = manifest;
  const section = { ...manifest.section };
  let { version } = manifest;
  if (library) section.library_path = library.path;
  if (library && format.archSince !== undefined) {
    section.library_arch = String(library.bits);
    if (compareVersions(version, format.archSince) < 0) version = format.archSince;
  }
  return { file_format_version: version, ...otherKeys, [format.section]: section };
}
