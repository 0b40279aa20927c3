// The work of a cold launch: drivers, the loader's cache, and the mounts that show them.

import type { Module } from "../../adverb/modules.ts";
import type { Inputs } from "../../cache/inputs.ts";
import { requireExecutableRoot } from "../../cache/recipe.ts";
import { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { captureGraphics } from "../../graphics/capture.ts";
import { type GraphicsStack, OVERRIDES } from "../../graphics/stack.ts";
import { fileSystemOf, mountHolding } from "../../sys/mount-table.ts";
import { join } from "../../sys/paths.ts";
import { isDirectory } from "../../sys/status.ts";
import { Tree } from "../../tree/tree.ts";
import { OWN_DIRECTORY } from "../fixed-paths.ts";
import { searchModules } from "../module-search.ts";
import { TOOLS } from "../tools.ts";
import { MACHINE_FILES } from "./etc.ts";
import { addHostFonts } from "./fonts.ts";
import { noteChangeIndicators } from "./hard-links.ts";
import type { Layer, LayerRequest, ProviderRequest } from "./layer-data.ts";
import { addLoaderFiles, readText } from "./loader-files.ts";
import { probeOverlay } from "./overlay-probe.ts";
import { Patch } from "./patch.ts";

function requireExecutable({ root }: Tree): void {
  if (!fileSystemOf(root)?.noExec) return;
  throw new VesselError(
    `Cannot use the runtime ${quote(root)}: ${quote(mountHolding(root)?.path ?? root)} is mounted noexec`,
    {
      code: "RUNTIME_NOEXEC",
      remedy: 'Mount it with the "exec" option, or use --copy-runtime',
    },
  );
}

function capture(
  request: ProviderRequest,
  runtime: Tree,
  provider: Tree,
  layer: LayerRequest,
  modules: readonly Module[],
): GraphicsStack {
  const preloads = modules.map(({ path }) => path).filter((path) => request.root === "/" && path.startsWith("/"));
  return captureGraphics({ ...request, provider, runtime, environment: new Map(layer.variables), preloads });
}

function addGraphics(patch: Patch, stack: GraphicsStack): void {
  for (const files of stack.ordered) patch.addFilesInOrder(files);
  for (const addition of stack.overrides) if ("content" in addition) patch.addFile(addition.path, addition.content);
  patch.addLinks([...stack.overrides.filter((addition) => "link" in addition), ...stack.replacements]);
  for (const path of stack.removals) patch.remove(path);
  patch.addLink("/usr/lib/pressure-vessel/overrides", OVERRIDES);
}

function launchFacts({
  overrides: _overrides,
  replacements: _replacements,
  removals: _removals,
  ordered: _ordered,
  ...facts
}: GraphicsStack): Layer["graphics"] {
  return facts;
}

/** Without overlayfs, programs run from a copy in the entry. */
function prepareForCopy(runtime: Tree, directory: string, inputs: Inputs): void {
  requireExecutableRoot(directory);
  noteChangeIndicators(runtime, inputs);
}

export function buildLayer(request: LayerRequest, directory: string, inputs: Inputs): Layer {
  const runtime = new Tree(request.runtime.root, request.runtime.layout, inputs);
  const host = new Tree("/", "sysroot", inputs);
  const provider =
    request.provider && (request.provider.root === "/" ? host : new Tree(request.provider.root, "sysroot", inputs));
  requireExecutable(runtime);
  const canOverlay = request.inFlatpak ? () => false : probeOverlay(runtime, directory);
  const modules = searchModules(request.modules, host, runtime, new Map(request.variables));
  const stack = request.provider && provider && capture(request.provider, runtime, provider, request, modules);
  const providerMount = request.provider?.providerMount ?? "";

  const root = join(directory, "root");
  const usesOverlay = canOverlay();
  if (!usesOverlay) prepareForCopy(runtime, directory, inputs);
  const patch = new Patch(runtime, root, usesOverlay);
  if (stack) addGraphics(patch, stack);
  addHostFonts(patch, runtime);
  patch.addLink("/usr/lib/pressure-vessel/from-host", join(OWN_DIRECTORY, TOOLS));
  for (const path of request.mountPoints) patch.addMountPoint(path, isDirectory(path));
  for (const path of MACHINE_FILES) patch.remove(path);
  const captured = stack && provider && { stack, provider, providerMount };
  const { steps, libraryPath } = addLoaderFiles(patch, runtime, captured);
  if (request.inFlatpak) patch.copyEtcIntoUsr();
  const mounts = [...patch.mounts(), ...steps];
  patch.noteAsOutput(inputs);

  const osRelease = readText(runtime, "/usr/lib/os-release");
  return {
    mounts,
    overrides: join(root, OVERRIDES),
    graphics: stack && launchFacts(stack),
    modules,
    libraryPath,
    isScout: /^ID="?steamrt"?$/m.test(osRelease) && /^VERSION_ID="?1"?$/m.test(osRelease),
    hasZenity: runtime.typeOf("/usr/bin/zenity") === "file",
    hasTerminfo: runtime.typeOf("/lib/terminfo") === "directory",
  };
}
