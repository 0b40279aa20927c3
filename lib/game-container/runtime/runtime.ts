// A container whose programs and libraries are a runtime's.

import { provideLocales } from "../../adverb/locales/provide.ts";
import type { Module } from "../../adverb/modules.ts";
import { OVERRIDES } from "../../graphics/stack.ts";
import { isWithin, join } from "../../sys/paths.ts";
import { linkStatusOf } from "../../sys/status.ts";
import type { Tree } from "../../tree/tree.ts";
import type { ContainerBuilder } from "../builder.ts";
import { translateDataVariables } from "../data-variables.ts";
import { connectDesktop } from "../desktop/desktop.ts";
import { LivePaths } from "../desktop/live-paths.ts";
import { HOST_MIRROR, OWN_DIRECTORY, PARENT_MIRROR } from "../fixed-paths.ts";
import { addPreloads } from "../preloads.ts";
import type { RuntimeSettings } from "../settings.ts";
import { bindReadOnly } from "../steps.ts";
import { addCertificates, addMachineFiles } from "./etc.ts";
import { OWN_COPIES } from "./file-names.ts";
import { addGraphics, chooseProvider, graphicsVariables } from "./graphics.ts";
import { obtainLayer } from "./layer.ts";
import type { Layer, ProviderRequest } from "./layer-data.ts";
import { addNameFiles } from "./name-resolution.ts";

export { openRuntime } from "./open.ts";

const LOCALES = `${OWN_DIRECTORY}/locales`;

function setRuntimeVariables(
  { variables }: ContainerBuilder,
  { isScout, hasZenity, hasTerminfo, libraryPath }: Layer,
): void {
  variables.set("PATH", "/usr/bin:/bin");
  if (libraryPath.length > 0) variables.set("LD_LIBRARY_PATH", libraryPath.join(":"));
  else variables.delete("LD_LIBRARY_PATH");
  if (hasTerminfo) variables.set("TERMINFO_DIRS", "/lib/terminfo");
  if (isScout) variables.set("STEAM_RUNTIME", "/");
  // Its SDL predates Wayland, and would find no video driver at all.
  if (isScout && variables.get("SDL_VIDEODRIVER") === "wayland") variables.delete("SDL_VIDEODRIVER");
  if (variables.get("STEAM_ZENITY") === "") return;
  if (hasZenity) variables.set("STEAM_ZENITY", "/usr/bin/zenity");
  else variables.delete("STEAM_ZENITY");
}

/** Locales are best made by the glibc that will read them. The other side makes up for what that one lacks. */
async function addLocales(
  builder: ContainerBuilder,
  runtime: Tree,
  provider: ProviderRequest | undefined,
  libcFromProvider: boolean,
  inParallel: boolean,
): Promise<void> {
  const { variables, steps, cache } = builder;
  const other = { root: provider?.root ?? "/", layout: "sysroot" } as const;
  const [system, spare] = libcFromProvider ? [other, runtime] : [runtime, other];
  const directory = await provideLocales({ environment: variables, system, spare, inParallel }, cache);
  if (directory === undefined) return;
  steps.push(bindReadOnly(directory, LOCALES));
  variables.set("LOCPATH", LOCALES);
}

/** Call this when the view is otherwise complete: the runtime gets a mount point for what is shared inside it. */
export async function addRuntime(
  builder: ContainerBuilder,
  runtime: Tree,
  settings: RuntimeSettings,
  modules: readonly Module[],
): Promise<void> {
  const { environment, view, cache, steps, inFlatpak } = builder;
  const live = new LivePaths(builder);
  const hasPulseAudio = inFlatpak
    ? environment.has("PULSE_SERVER")
    : await connectDesktop(builder, live, settings.importOpenXrRuntimes);
  translateDataVariables(builder, true);
  const provider = chooseProvider(settings, inFlatpak ? PARENT_MIRROR : HOST_MIRROR);
  const { root, layout } = runtime;
  const request = {
    runtime: { root, layout },
    provider,
    variables: graphicsVariables(environment),
    modules,
    mountPoints: inFlatpak ? [] : view.runtimeMountPoints,
    inFlatpak,
  };
  // For Flatpak the layer is a whole copy, which hard links can only make on the runtime's file system.
  const beside = inFlatpak ? settings.variableDirectory && join(settings.variableDirectory, OWN_COPIES) : undefined;
  const layer = await obtainLayer(request, environment.get("container"), cache, beside);

  steps.push(...layer.mounts);
  if (!inFlatpak) addNameFiles(builder, runtime, live);
  addMachineFiles(builder, runtime, hasPulseAudio);
  if (settings.importCaCertificates) addCertificates(builder);
  setRuntimeVariables(builder, layer);
  const exists = (path: string): boolean =>
    isWithin(path, OVERRIDES)
      ? linkStatusOf(layer.overrides + path.slice(OVERRIDES.length)) !== undefined
      : runtime.typeOf(path) === "file";
  addPreloads(builder, layer.modules, { overrides: OVERRIDES, exists });
  if (provider && layer.graphics) addGraphics(builder, provider, layer.graphics);
  if (settings.generateLocales)
    await addLocales(builder, runtime, provider, layer.graphics?.libcFromProvider ?? false, settings.inParallel);
}
