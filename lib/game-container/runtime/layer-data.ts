// What the cache keeps of a runtime's layer: the request that is its key, and the result.

import type { Module } from "../../adverb/modules.ts";
import type { GraphicsRequest, GraphicsStack } from "../../graphics/stack.ts";
import type { Step } from "../../plan/steps.ts";
import type { Tree } from "../../tree/tree.ts";

export interface ProviderRequest
  extends Pick<GraphicsRequest, "providerMount" | "nvidiaVersion" | "importVulkanLayers" | "importOpenXrRuntimes"> {
  readonly root: string;
}

/** It is the key of the cache's entry, so it is plain data. */
export interface LayerRequest {
  readonly runtime: Pick<Tree, "root" | "layout">;
  readonly provider: ProviderRequest | undefined;
  readonly variables: readonly (readonly [string, string])[];
  readonly modules: readonly Module[];
  readonly mountPoints: readonly string[];
  /** Flatpak takes a finished /usr, with the /etc inside it. */
  readonly inFlatpak: boolean;
}

export interface Layer {
  readonly mounts: readonly Step[];
  /** The host's directory that is mounted on /overrides. */
  readonly overrides: string;
  readonly graphics: Omit<GraphicsStack, "overrides" | "replacements" | "removals" | "ordered"> | undefined;
  /** With bare names and tokens resolved. */
  readonly modules: readonly Module[];
  /** For LD_LIBRARY_PATH. */
  readonly libraryPath: readonly string[];
  readonly isScout: boolean;
  readonly hasZenity: boolean;
  readonly hasTerminfo: boolean;
}
