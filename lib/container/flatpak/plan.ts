// Carries a planned container out by Flatpak's means: in the sandbox that we are in, or in a sub-sandbox.

import { VesselError } from "../../cli/errors.ts";
import { here } from "../../plan/places.ts";
import type { Plan, Step } from "../../plan/steps.ts";
import { isWithin } from "../../sys/paths.ts";
import { type Draft, PARENT_MIRROR } from "../draft.ts";
import type { GameSettings } from "../settings.ts";
import { hostPathOf, isOwnInSubSandbox, pathInSubSandbox, targetOf, withoutMounts } from "./without-mounts.ts";

export function impossibleInFlatpak(what: string, why: string, remedy: string): VesselError {
  return new VesselError(`Cannot ${what} inside Flatpak: ${why}`, { code: "FLATPAK_UNSUPPORTED", remedy });
}

/** Call this before anything is changed for the launch. */
export function requirePossible({ home, layers, unsharePid }: GameSettings): void {
  if (layers) throw impossibleInFlatpak("lay mods over a game", "it allows no mounts", "Leave out --mod");
  if (unsharePid)
    throw impossibleInFlatpak("use --unshare-pid", "signals would not reach the game", "Leave that option out");
  if (home.kind !== "shared")
    throw impossibleInFlatpak("give the game a home in memory", "it allows no mounts", "Name a home with --home");
}

function runtimeUsr(steps: readonly Step[]): string | undefined {
  const mount = steps.find((step) => targetOf(step) === "/usr");
  return mount?.op === "bind" ? hostPathOf(mount.source) : undefined;
}

/** Returns the steps that come before the command's. It may change the draft's variables. */
export function planInFlatpak(draft: Draft, settings: GameSettings): Pick<Plan, "steps" | "subSandbox"> {
  const { offline = false, firstSteps = [] } = settings;
  const planned = [...draft.steps, ...draft.view.steps()];
  const usr = settings.runtime && runtimeUsr(planned);
  if (usr !== undefined) {
    const parentEtc: Step = { op: "symlink", target: here(`${PARENT_MIRROR}/etc`), text: "usr/etc" };
    const steps = [parentEtc, ...withoutMounts(planned, isOwnInSubSandbox, pathInSubSandbox)];
    return { steps, subSandbox: { usr, offline } };
  }
  // This root is Steam's too, so only directories of our own are written to.
  const isOurs = (path: string): boolean =>
    isWithin(path, draft.ownDirectory) || isWithin(path, draft.shareableDirectory);
  const steps = withoutMounts(planned, isOurs, (path) => path);
  return offline ? { steps, subSandbox: { offline } } : { steps: [...firstSteps, ...steps] };
}
