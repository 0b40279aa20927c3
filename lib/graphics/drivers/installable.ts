// Vulkan drivers, EGL drivers and EGL platforms: their loaders take a list of manifests from a variable.
import { basename } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import type { Tree } from "../../tree/tree.ts";
import type { LibraryFinder } from "../libraries/finder.ts";
import { isInProviderMount, OVERRIDES } from "../stack.ts";
import type { Warn } from "../text-files.ts";
import { type DriverContext, freePath, importManifest, numbered } from "./import.ts";
import { manifestsIn, NIXOS_DATA_DIRECTORIES, pathsIn, vulkanDirectories, vulkanManifestsAt } from "./locations.ts";
import {
  type DriverManifest,
  EGL_DRIVER,
  EGL_PLATFORM,
  type ManifestFormat,
  readManifests,
  VULKAN_DRIVER,
} from "./manifest.ts";

interface DriverKind {
  readonly format: ManifestFormat;
  /** Below share/. */
  readonly manifestDirectory: string;
  /** Below an ABI's overrides. */
  readonly librarySubdirectory: string;
  /** These get the list of the new manifests. */
  readonly lists: readonly string[];
  /** This would add to the list, and is unset. */
  readonly addition: string;
  search(tree: Tree, environment: Environment, finders: readonly LibraryFinder[]): string[];
}

const VULKAN: DriverKind = {
  format: VULKAN_DRIVER,
  manifestDirectory: "vulkan/icd.d",
  librarySubdirectory: "vulkan",
  lists: ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"],
  addition: "VK_ADD_DRIVER_FILES",
  search(tree, environment, finders) {
    const chosen = pathsIn(environment, "VK_DRIVER_FILES") ?? pathsIn(environment, "VK_ICD_FILENAMES");
    const added = pathsIn(environment, "VK_ADD_DRIVER_FILES") ?? [];
    return vulkanManifestsAt(tree, finders, chosen ?? [...added, ...vulkanDirectories(environment, "icd.d")]);
  },
};

function eglKind(
  format: ManifestFormat,
  variable: string,
  manifestDirectory: string,
  subdirectory: string,
): DriverKind {
  const defaults = ["/etc", "/usr/share", ...NIXOS_DATA_DIRECTORIES].map((base) => `${base}/${manifestDirectory}`);
  return {
    format,
    manifestDirectory,
    librarySubdirectory: subdirectory,
    lists: [`${variable}_FILENAMES`],
    addition: `${variable}_DIRS`,
    search: (tree, environment) =>
      pathsIn(environment, `${variable}_FILENAMES`) ??
      manifestsIn(tree, pathsIn(environment, `${variable}_DIRS`) ?? defaults),
  };
}

const KINDS: readonly DriverKind[] = [
  VULKAN,
  eglKind(EGL_DRIVER, "__EGL_VENDOR_LIBRARY", "glvnd/egl_vendor.d", "glvnd"),
  eglKind(EGL_PLATFORM, "__EGL_EXTERNAL_PLATFORM_CONFIG", "egl/egl_external_platform.d", "egl_external_platform"),
];

/** With the tree's `finders`, they come in the order in which its Vulkan loader meets them. */
export function findInstallableDrivers(
  tree: Tree,
  environment: Environment,
  warn: Warn,
  finders: readonly LibraryFinder[] = [],
): DriverManifest[] {
  return KINDS.flatMap((kind) => readManifests(tree, kind.search(tree, environment, finders), kind.format, warn));
}

/** A manifest keeps its name, by which VK_LOADER_DRIVERS_SELECT picks drivers. */
function importKind(context: DriverContext, kind: DriverKind, manifests: readonly DriverManifest[]): void {
  const { stack } = context;
  const written: string[] = [];
  for (const [number, manifest] of numbered(manifests)) {
    // A colon would split the list.
    const name = basename(manifest.path).replaceAll(":", "_");
    for (const { abi, text } of importManifest(context, manifest, kind.librarySubdirectory, number)) {
      const directory = `${OVERRIDES}/share/${kind.manifestDirectory}`;
      const path = freePath(stack, directory, name, abi ? `${number}-${abi.tuple}` : number);
      stack.write(path, text);
      written.push(path);
      // A game's script may choose a driver by the path that its manifest has outside.
      if (isInProviderMount(manifest.path)) stack.replace(manifest.path, path);
    }
  }
  for (const variable of kind.lists) stack.setList(variable, written);
  stack.setList(kind.addition, []);
}

export function importInstallableDrivers(context: DriverContext, manifests: readonly DriverManifest[]): void {
  for (const kind of KINDS) {
    const ofKind = manifests.filter(({ format }) => format === kind.format);
    importKind(context, kind, ofKind);
  }
}
