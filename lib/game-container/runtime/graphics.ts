// Chooses the graphics provider, and applies at each launch what was captured from it.

import { mirrorSystem } from "../../adverb/enter-tree.ts";
import { VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { prepareNvidia } from "../../graphics/nvidia-module.ts";
import { OVERRIDES } from "../../graphics/stack.ts";
import { graphicsEnvironment } from "../../graphics/variables.ts";
import { inContainer, inHostTree } from "../../plan/places.ts";
import { realPath } from "../../sys/files.ts";
import type { Environment } from "../../sys/self.ts";
import { isDirectory } from "../../sys/status.ts";
import { Tree } from "../../tree/tree.ts";
import type { ContainerBuilder } from "../builder.ts";
import { HOST_MIRROR, PROVIDER_MIRROR } from "../fixed-paths.ts";
import { isNested } from "../host-system.ts";
import type { RuntimeSettings } from "../settings.ts";
import { WARNED } from "../steps.ts";
import { emptyCover } from "../view.ts";
import type { Layer, ProviderRequest } from "./layer-data.ts";
import { addLoaderSettings } from "./loader-settings.ts";

/** `hostMount` is where the container sees our own system. */
export function chooseProvider(
  { graphicsProvider, importVulkanLayers, importOpenXrRuntimes }: RuntimeSettings,
  hostMount: string,
): ProviderRequest | undefined {
  if (graphicsProvider === undefined) return undefined;
  // Inside another runtime's container the real drivers are that container's /run/host.
  const isInRuntime = graphicsProvider === "/" && isDirectory(OVERRIDES) && isNested();
  const root = realPath(isInRuntime ? HOST_MIRROR : graphicsProvider);
  if (root === undefined || !isDirectory(root)) {
    throw new VesselError(
      `Cannot import graphics drivers from ${quote(graphicsProvider)}: there is no such directory`,
      {
        code: "GRAPHICS_PROVIDER_MISSING",
        remedy: "Use --graphics-provider=/ for the host's drivers, or --graphics-provider=\"\" for the runtime's",
      },
    );
  }
  const providerMount = root === "/" ? hostMount : PROVIDER_MIRROR;
  return { root, providerMount, nvidiaVersion: prepareNvidia(), importVulkanLayers, importOpenXrRuntimes };
}

/** What an outer container has set names its own overrides, which the provider does not have. */
export function graphicsVariables(environment: Environment): [string, string][] {
  return [...graphicsEnvironment(environment)].flatMap(([name, value]): [string, string][] => {
    const own = value.split(":").filter((item) => !item.startsWith(`${OVERRIDES}/`));
    return own.length > 0 ? [[name, own.join(":")]] : [];
  });
}

function shareFromProvider(
  { view, steps }: ContainerBuilder,
  { root, providerMount }: ProviderRequest,
  path: string,
): void {
  if (root === "/") {
    view.share(path, "visible");
    return;
  }
  for (const target of [providerMount + path, path].map(inContainer)) {
    steps.push({ op: "bind", source: inHostTree(root, path), target, restrictions: ["ro"], failure: WARNED });
  }
}

function prepend(variables: Map<string, string>, name: string, first: readonly string[], fallback: string): void {
  if (first.length > 0) variables.set(name, [...first, variables.get(name) || fallback].join(":"));
}

export function addGraphics(
  builder: ContainerBuilder,
  provider: ProviderRequest,
  graphics: NonNullable<Layer["graphics"]>,
): void {
  const { variables, view, steps } = builder;
  const { root, providerMount } = provider;
  for (const warning of graphics.warnings) log.warning(warning);
  if (root !== "/") steps.push(...mirrorSystem(new Tree(root), providerMount));
  for (const path of graphics.hidden.map((each) => view.host.realPath(each))) {
    if (path !== undefined && view.shows(path)) view.cover(path, emptyCover(path));
  }
  for (const path of graphics.shares) shareFromProvider(builder, provider, path);
  addLoaderSettings(builder, graphics.loaderSettings);

  for (const [name, value] of Object.entries(graphics.variables)) {
    if (value === null) variables.delete(name);
    else variables.set(name, value);
  }
  prepend(variables, "XDG_DATA_DIRS", graphics.dataDirectories, "/usr/local/share:/usr/share");
  prepend(variables, "XDG_CONFIG_DIRS", graphics.configDirectories, "/etc/xdg");
}
