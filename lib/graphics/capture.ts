// Works out how a runtime can draw with the provider's drivers. It only reads, and only through the two trees.
import { VesselError } from "../cli/errors.ts";
import { alternatives, quote } from "../cli/quote.ts";
import { ABIS } from "./abi.ts";
import { StackBuilder } from "./builder.ts";
import { placeDriverData } from "./data.ts";
import { collectDirectoryDrivers, collectDriverModules } from "./drivers/directories.ts";
import { type DriverContext, libraryNames } from "./drivers/import.ts";
import { findInstallableDrivers, importInstallableDrivers } from "./drivers/installable.ts";
import { importLayers } from "./drivers/layers.ts";
import { importLoaderSettings } from "./drivers/loader-settings.ts";
import { importOpenCl } from "./drivers/opencl.ts";
import { importOpenXrLayers, importOpenXrRuntime } from "./drivers/openxr.ts";
import { linkAliases, readAliases } from "./libraries/aliases.ts";
import { Collector } from "./libraries/collector.ts";
import { readComparisonRules } from "./libraries/comparison-rules.ts";
import { collectCoupledLibraries } from "./libraries/coupled.ts";
import { LibraryFinder } from "./libraries/finder.ts";
import { collectGlibc, findGlibc, LIBC, placeGlibcFiles } from "./libraries/glibc.ts";
import { redirectShadowed } from "./libraries/shadowed.ts";
import { collectCompanions, collectForPreloads, collectWanted } from "./libraries/wanted.ts";
import type { GraphicsRequest, GraphicsStack } from "./stack.ts";

function noCommonAbi(stack: StackBuilder, runtimeFinders: readonly LibraryFinder[]): VesselError {
  const cause =
    runtimeFinders.length === 0
      ? `the runtime has no ${alternatives(ABIS.map(({ loader }) => loader))}`
      : `it has no glibc for ${alternatives(runtimeFinders.map(({ abi }) => abi.tuple))}`;
  return new VesselError(`Cannot use the graphics drivers of ${quote(stack.provider.root)}: ${cause}`, {
    code: "GRAPHICS_NO_COMMON_ABI",
    remedy: 'Pass --graphics-provider="" to use the runtime\'s own drivers',
  });
}

/** One for each ABI that both sides have, with the choice of glibc made. */
function startCollectors(stack: StackBuilder, finders: readonly LibraryFinder[], drivers: string[]): Collector[] {
  const comparisonRules = readComparisonRules(stack.runtime, stack.warn);
  const runtimeFinders = ABIS.filter(({ loader }) => stack.runtime.typeOf(loader) === "file").map(
    (abi) => new LibraryFinder(stack.runtime, abi),
  );
  const collectors = finders.flatMap((provider) => {
    const runtime = runtimeFinders.find(({ abi }) => abi === provider.abi);
    const glibc = runtime && findGlibc(provider, drivers);
    if (!runtime || !glibc) return [];
    const collector = new Collector(provider, runtime, comparisonRules, stack);
    collectGlibc(collector, glibc);
    return [collector];
  });
  if (collectors.length === 0) throw noCommonAbi(stack, runtimeFinders);
  return collectors;
}

/** What follows from the libraries that were captured. */
function complete(stack: StackBuilder, collectors: readonly Collector[]): void {
  const aliases = readAliases(stack.runtime, stack.warn);
  for (const collector of collectors) {
    collectCompanions(collector);
    collectCoupledLibraries(collector);
    redirectShadowed(collector);
    linkAliases(collector, aliases);
  }
  const libc = collectors[0]?.captured.get(LIBC);
  if (libc) placeGlibcFiles(stack, libc);
  const libraries = collectors.flatMap(({ captured, drivers }) => [...captured.values(), ...drivers]);
  placeDriverData(stack, libraries);
}

/** Throws only where the two trees have no ABI in common. Any other fault becomes one of the `warnings`. */
export function captureGraphics(request: GraphicsRequest): GraphicsStack {
  const { provider, environment } = request;
  const stack = new StackBuilder(request);
  provider.watch("/usr/share");
  const finders = ABIS.map((abi) => new LibraryFinder(provider, abi, environment));
  const manifests = findInstallableDrivers(provider, environment, stack.warn, finders);
  const drivers = manifests.flatMap((manifest) => libraryNames(manifest, provider));
  const collectors = startCollectors(stack, finders, drivers);
  const context: DriverContext = { stack, environment, collectors, finders };

  for (const collector of collectors) collectWanted(collector, request.nvidiaVersion);
  importInstallableDrivers(context, manifests);
  collectDirectoryDrivers(stack, collectors, environment);
  importOpenCl(context);
  for (const collector of collectors) collectDriverModules(collector);
  // Layers come last: where two want different copies of one library, the driver's is the one that counts.
  if (request.importOpenXrRuntimes) importOpenXrRuntime(context);
  if (request.importVulkanLayers) importLayers(context);
  if (request.importOpenXrRuntimes) importOpenXrLayers(context);
  importLoaderSettings(context, request.importVulkanLayers);
  for (const collector of collectors) collectForPreloads(collector, request.preloads);
  complete(stack, collectors);
  const tuples = collectors.map(({ abi }) => abi.tuple);
  return stack.finish(tuples, collectors[0]?.captured.has(LIBC) ?? false);
}
