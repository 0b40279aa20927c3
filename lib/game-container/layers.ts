// Mounts a game's directory with its mods.

import { VesselError } from "../cli/errors.ts";
import { quote } from "../cli/quote.ts";
import { inContainer, inScratch, onHost, type Place } from "../plan/places.ts";
import type { Failure, Step } from "../plan/steps.ts";
import { join } from "../sys/paths.ts";
import type { ContainerBuilder } from "./builder.ts";
import type { Layers, MergedDirectory, Overlay, RealFolder } from "./settings.ts";

const FAILED = "LAYERS_FAILED";

/** The merged files are put together aside, so that parts of them can be mounted again over a real folder. */
function inMerged(path: string): Place {
  return inScratch(join("/mods", path));
}

export function overlayStep({ lower, upper, work }: Overlay, target: Place, options = "userxattr"): Step {
  const writable = { upper: onHost(upper), work: onHost(work) };
  return { op: "overlay", target, lower: lower.map(onHost), writable, options };
}

function mergeSteps(merged: Overlay | MergedDirectory): Step[] {
  if ("lower" in merged) return [overlayStep(merged, inMerged(""))];
  return [{ source: merged.directory, path: "", access: "rw" }, ...merged.binds].map(({ source, path, access }) => ({
    op: "bind",
    source: onHost(source),
    target: inMerged(path),
    restrictions: access === "ro" ? ["ro"] : [],
  }));
}

function realFolderSteps(target: string, { path, overlay, modded }: RealFolder): Step[] {
  const real = join(target, path);
  const moddedStep = (inside: string): Step => ({
    op: "bind",
    source: inMerged(inside),
    target: inContainer(join(target, inside)),
    // The game may have deleted it at an earlier launch.
    failure: { severity: "warning", action: `Cannot show the mods' ${quote(inside)}` },
  });
  return [
    overlay ? overlayStep(overlay, inContainer(real)) : { op: "bind", source: onHost(real), target: inContainer(real) },
    ...modded.map(moddedStep),
  ];
}

export function addLayers({ view }: ContainerBuilder, { target, merged, realFolders }: Layers): void {
  const action = `Cannot apply mods to ${quote(target)}`;
  const found = view.host.resolve(target);
  if (found?.type !== "directory") throw new VesselError(`${action}: it is not a directory`, { code: FAILED });
  const failure: Failure = { code: FAILED, action };
  const steps: Step[] = [
    ...mergeSteps(merged),
    { op: "bind", source: inMerged(""), target: inContainer(found.path) },
    ...realFolders.flatMap((folder) => realFolderSteps(found.path, folder)),
  ];
  view.keepLinks(found);
  view.cover(found.path, { steps: steps.map((step) => ({ failure, ...step })), standsIn: true });
}
