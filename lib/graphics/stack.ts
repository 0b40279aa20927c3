// What a container needs in order to draw with the provider's drivers. It is plain data, fit for the cache.
import type { Environment } from "../sys/self.ts";
import type { Tree } from "../tree/tree.ts";

export const OVERRIDES = "/overrides";

export const LOADER_SETTINGS = { directory: "loader_settings.d", name: "vk_loader_settings.json" } as const;

const MOUNTED_PART = /^\/(usr|etc|s?bin|lib[^/]*)(\/|$)/;

export function libraryDirectory(tuple: string): string {
  return `${OVERRIDES}/lib/${tuple}`;
}

export function aliasDirectory(tuple: string): string {
  return `${libraryDirectory(tuple)}/aliases`;
}

/** Whether a path of the provider shows below its mount. Any other has to be among the `shares`. */
export function isInProviderMount(path: string): boolean {
  return MOUNTED_PART.test(path);
}

export interface GraphicsRequest {
  /** Both trees note what is read from them, which is how the cache learns of changes. */
  readonly provider: Tree;
  readonly runtime: Tree;
  /** Where the container sees the provider's /usr, /etc and /lib*: /run/host or /run/gfx. */
  readonly providerMount: string;
  /** Only the variables in `GRAPHICS_VARIABLES`, which are part of the cache's key. */
  readonly environment: Environment;
  /** From /sys/module/nvidia/version. */
  readonly nvidiaVersion: string | undefined;
  /** The provider's paths of modules that will be preloaded. What they need is captured. */
  readonly preloads: readonly string[];
  readonly importVulkanLayers: boolean;
  readonly importOpenXrRuntimes: boolean;
}

/** A link or a file, at an absolute path of the container. */
export type Addition =
  { readonly path: string; readonly link: string } | { readonly path: string; readonly content: string };

/** Files that their directory must list in this order. They get numbers for names. */
export interface OrderedFiles {
  readonly directory: string;
  readonly extension: string;
  readonly contents: readonly string[];
}

/** A link that takes the place of a file or directory of the runtime, such as its loader. */
export interface RuntimeReplacement {
  /** In the container, with the runtime's links resolved in all but the last part. It need not exist. */
  readonly path: string;
  /** Where the container sees the provider's file. */
  readonly link: string;
}

/** The Vulkan loader's settings, worded for the container. */
export interface LoaderSettings {
  /** Where the original is, outside the provider's mount. */
  readonly directory: string;
  readonly content: string;
}

export interface GraphicsStack {
  /** Those of the ABIs that both sides have. */
  readonly tuples: readonly string[];
  /** For the first of `tuples`, and so for the locales and for programs such as localedef. */
  readonly libcFromProvider: boolean;
  /** With `ordered`, everything below `OVERRIDES`. Parents are implied. */
  readonly overrides: readonly Addition[];
  readonly ordered: readonly OrderedFiles[];
  readonly loaderSettings: readonly LoaderSettings[];
  readonly replacements: readonly RuntimeReplacement[];
  /** Files of the runtime that would compete with what was imported, such as a layer of the same name. */
  readonly removals: readonly string[];
  /** Paths of the provider outside its mount, which the container needs at the same path and below that mount. */
  readonly shares: readonly string[];
  /** Directories to hide if the container would see them, so that no layer loads twice. */
  readonly hidden: readonly string[];
  /** `null` unsets. */
  readonly variables: Readonly<Record<string, string | null>>;
  /** Directories to put first in XDG_DATA_DIRS and XDG_CONFIG_DIRS. */
  readonly dataDirectories: readonly string[];
  readonly configDirectories: readonly string[];
  /** Whole sentences, shown at every launch. */
  readonly warnings: readonly string[];
}

export interface LibraryFile {
  /** In the tree, as the loader would open it. */
  readonly path: string;
  readonly realPath: string;
}
