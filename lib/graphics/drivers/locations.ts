// Where the Vulkan, EGL and OpenXR loaders look for manifests.
import { isWithin, join, splitPathList } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import type { Tree } from "../../tree/tree.ts";
import { ABIS } from "../abi.ts";
import type { StackBuilder } from "../builder.ts";
import type { LibraryFinder } from "../libraries/finder.ts";
import { nixosDriverPrefix } from "../libraries/search-path.ts";

/** Searched after everything that the environment names. */
export const NIXOS_DATA_DIRECTORIES = ABIS.map((abi) => `${nixosDriverPrefix(abi)}/share`);

/** Gives `undefined` where the variable is unset or empty. */
export function pathsIn(environment: Environment, variable: string): string[] | undefined {
  const paths = splitPathList(environment.get(variable));
  return paths.length > 0 ? paths.filter((path) => path.startsWith("/")) : undefined;
}

function inHome(environment: Environment, path: string): string[] {
  const home = environment.get("HOME");
  return home?.startsWith("/") ? [join(home, path)] : [];
}

function singlePath(environment: Environment, variable: string): string[] | undefined {
  const path = environment.get(variable);
  return path?.startsWith("/") ? [path] : undefined;
}

export function configBases(environment: Environment): string[] {
  return [
    ...(singlePath(environment, "XDG_CONFIG_HOME") ?? inHome(environment, ".config")),
    ...(pathsIn(environment, "XDG_CONFIG_DIRS") ?? ["/etc/xdg"]),
    "/etc",
  ];
}

/** Where OpenXR's loader looks for API layers. */
export function openXrLayerBases(environment: Environment): string[] {
  return [
    ...(pathsIn(environment, "XDG_CONFIG_DIRS") ?? ["/etc/xdg"]),
    "/etc",
    ...(pathsIn(environment, "XDG_DATA_DIRS") ?? ["/usr/local/share", "/usr/share"]),
    ...(singlePath(environment, "XDG_DATA_HOME") ?? inHome(environment, ".local/share")),
  ];
}

/** Steam installs its layers in ~/.local/share whatever XDG_DATA_HOME says. */
export function vulkanDirectories(environment: Environment, name: string): string[] {
  const bases = [
    ...configBases(environment),
    ...(singlePath(environment, "XDG_DATA_HOME") ?? []),
    ...inHome(environment, ".local/share"),
    ...(pathsIn(environment, "XDG_DATA_DIRS") ?? ["/usr/local/share", "/usr/share"]),
    ...NIXOS_DATA_DIRECTORIES,
  ];
  return bases.map((base) => join(base, "vulkan", name));
}

/** The manifests in directories, in order. A directory that is missing has none. */
export function manifestsIn(tree: Tree, directories: readonly string[]): string[] {
  return directories.flatMap((directory) =>
    tree
      .list(directory)
      .filter(({ name }) => name.endsWith(".json"))
      .map(({ name }) => join(directory, name)),
  );
}

/** In the order of readdir(3), as the loaders of Vulkan and OpenXR take them. */
export function manifestsAsListed(tree: Tree, directory: string): string[] {
  return [...tree.entries(directory).keys()]
    .filter((name) => name.endsWith(".json"))
    .map((name) => join(directory, name));
}

/** `paths` are manifests or directories of them. A provider without a loader has no order to keep, and gets that of the names. */
export function vulkanManifestsAt(tree: Tree, finders: readonly LibraryFinder[], paths: readonly string[]): string[] {
  const hasLoader = finders.some((finder) => finder.find("libvulkan.so.1"));
  const inDirectory = (path: string): string[] =>
    hasLoader ? manifestsAsListed(tree, path) : manifestsIn(tree, [path]);
  return paths.flatMap((path) => (path.endsWith(".json") ? path : inDirectory(path)));
}

/** The loader inside searches the same directories, and must not meet the originals of what was imported. */
export function hideOriginals(stack: StackBuilder, directories: readonly string[]): void {
  for (const directory of directories) {
    const found = stack.provider.resolve(directory);
    if (found?.type === "directory" && !isWithin(found.path, "/usr") && !isWithin(found.path, "/etc")) {
      stack.hide(found.path);
    }
  }
}
