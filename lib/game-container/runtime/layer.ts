// Everything about a runtime's container that does not change from launch to launch.

import type { Module } from "../../adverb/modules.ts";
import type { Cache } from "../../cache/store.ts";
import type { GraphicsRequest, GraphicsStack } from "../../graphics/stack.ts";
import { isPrivileged } from "../../plan/namespaces.ts";
import type { Step } from "../../plan/steps.ts";
import { readTextIfPresent } from "../../sys/files.ts";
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

export async function obtainLayer(
  request: LayerRequest,
  container: string | undefined,
  cache: Cache,
  preferredRoot: string | undefined,
): Promise<Layer> {
  // Whether overlayfs may be used is remembered, and depends on these.
  const circumstances = [readTextIfPresent("/proc/sys/kernel/osrelease"), isPrivileged(), container];
  const { value } = await cache.obtain({
    kind: "layer",
    key: [request, circumstances],
    preferredRoot,
    checkedDepth: 0,
    build: async (directory, inputs) => (await import("./build-layer.ts")).buildLayer(request, directory, inputs),
  });
  return value;
}
