// Everything about a runtime's container that does not change from launch to launch.

import type { Cache } from "../../cache/store.ts";
import { isPrivileged } from "../../plan/namespaces.ts";
import { readTextIfPresent } from "../../sys/files.ts";
import type { Layer, LayerRequest } from "./layer-data.ts";

export async function obtainLayer(
  request: LayerRequest,
  container: string | undefined,
  cache: Cache,
  preferredRoot: string | undefined,
): Promise<Layer> {
  // Whether overlayfs may be used is remembered, and depends on these.
  const hostState = [readTextIfPresent("/proc/sys/kernel/osrelease"), isPrivileged(), container];
  const { value } = await cache.obtain({
    kind: "layer",
    key: [request, hostState],
    preferredRoot,
    checkedDepth: 0,
    build: async (directory, inputs) => (await import("./build-layer.ts")).buildLayer(request, directory, inputs),
  });
  return value;
}
