// Nothing can be mounted in Flatpak. But the root of its sandbox is the player's own, in memory, and a sub-sandbox
// has the same home and libraries as ours. So a link stands in for each mount that shows a file under another name.

import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { HOST_AREA, here, inContainer, type Place } from "../../plan/places.ts";
import type { Step } from "../../plan/steps.ts";
import { isWithin, join } from "../../sys/paths.ts";
import { isSystemName } from "../../tree/system.ts";
import { PARENT_MIRROR } from "../fixed-paths.ts";

/** What a sub-sandbox with another /usr does not share with ours, apart from its programs. */
const OWN_IN_SUB_SANDBOX = ["/app", "/etc", "/overrides", "/run", "/var/lib"];
/** Flatpak fills these itself, or shares them between all sandboxes of the app. */
const LEFT_TO_FLATPAK = ["/usr", "/run/flatpak", "/run/media", "/run/user"];
const CONTAINER = inContainer("/").within;

function isProgramPath(path: string): boolean {
  return isSystemName(path.split("/")[1] ?? "");
}

function isAmong(path: string, directories: readonly string[]): boolean {
  return directories.some((directory) => isWithin(path, directory));
}

export function isOwnInSubSandbox(path: string): boolean {
  return (isProgramPath(path) || isAmong(path, OWN_IN_SUB_SANDBOX)) && !isAmong(path, LEFT_TO_FLATPAK);
}

/** Where a sub-sandbox with another /usr has a file of ours. */
export function pathInSubSandbox(path: string): string {
  if (isWithin(path, "/etc")) return `${PARENT_MIRROR}/usr${path}`;
  return isProgramPath(path) || isWithin(path, "/app") ? PARENT_MIRROR + path : path;
}

/** The path of a place on the host, or `undefined` for any other place. */
export function hostPathOf({ within, path }: Place): string | undefined {
  const area = `/${HOST_AREA}`;
  return isWithin(within, area) ? join("/", within.slice(area.length), path, ".") : undefined;
}

/** A step on the host's files, for a helper that has them at their own paths. */
export function withoutStage(step: Step): Step {
  if (!("target" in step)) return step;
  return { ...step, target: { ...step.target, within: hostPathOf({ ...step.target, path: "/" }) ?? "/" } };
}

/** The path in the container that a step makes or mounts on. */
export function targetOf(step: Step): string | undefined {
  return "target" in step && step.target.within === CONTAINER ? step.target.path : undefined;
}

function linkFor(source: string, path: string): Step[] {
  if (source === path) return [];
  // Flatpak takes every runtime for one with a merged /usr, and has made /lib a link already.
  const existing = isProgramPath(path) ? "replace" : "keep";
  return [{ op: "symlink", target: here(path), text: source, existing, failure: { severity: "warning" } }];
}

/** Of a container's steps, those with a target that `isOurs`. `locate` gives the path of a host's file there. */
export function withoutMounts(
  steps: readonly Step[],
  isOurs: (path: string) => boolean,
  locate: (path: string) => string,
): Step[] {
  return steps.flatMap((step): Step[] => {
    const path = targetOf(step);
    if (path === undefined || !isOurs(path)) return [];
    if (step.op === "symlink" || step.op === "file" || step.op === "directory")
      return [{ ...step, target: here(path) }];
    const source = step.op === "bind" ? hostPathOf(step.source) : undefined;
    if (source !== undefined) return linkFor(locate(source), path);
    log.debug(`Skipping the mount on ${quote(path)}: Flatpak does not allow mounts`);
    return [];
  });
}
