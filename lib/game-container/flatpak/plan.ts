// Carries a planned container out by Flatpak's means: in the sandbox that we are in, or in a sub-sandbox.

import { here } from "../../plan/places.ts";
import type { HelperPlan, Step } from "../../plan/steps.ts";
import { realPath } from "../../sys/files.ts";
import { isWithin } from "../../sys/paths.ts";
import type { ContainerBuilder } from "../builder.ts";
import { PARENT_MIRROR } from "../fixed-paths.ts";
import type { GameSettings } from "../settings.ts";
import { enterPrivateHome, privateHomeSteps } from "./home.ts";
import { removeHomeLinks } from "./home-links.ts";
import { requireKnownToHost, requirePossible } from "./refusals.ts";
import { hostPathOf, isOwnInSubSandbox, pathInSubSandbox, targetOf, withoutMounts } from "./without-mounts.ts";

type Entry = Pick<HelperPlan, "steps" | "subSandbox">;

/** Call this before the planner looks at the private home. */
export function prepareForFlatpak(settings: GameSettings): void {
  requirePossible(settings);
  const home = settings.home.kind === "private" && !settings.isDryRun ? realPath(settings.home.directory) : undefined;
  if (home !== undefined) removeHomeLinks(home);
}

function runtimeUsr(steps: readonly Step[]): string | undefined {
  const mount = steps.find((step) => targetOf(step) === "/usr");
  return mount?.op === "bind" ? hostPathOf(mount.source) : undefined;
}

function enterSandbox(builder: ContainerBuilder, settings: GameSettings): Entry {
  const { offline = false, firstSteps = [] } = settings;
  const planned = [...builder.steps, ...builder.view.steps()];
  const usr = settings.runtime && runtimeUsr(planned);
  if (usr !== undefined) {
    requireKnownToHost(usr);
    const parentEtc: Step = { op: "symlink", target: here(`${PARENT_MIRROR}/etc`), text: "usr/etc" };
    const steps = [parentEtc, ...withoutMounts(planned, isOwnInSubSandbox, pathInSubSandbox)];
    return { steps, subSandbox: { usr, offline } };
  }
  // This root is Steam's too, so only a directory of our own is written to.
  const steps = withoutMounts(
    planned,
    (path) => isWithin(path, builder.ownDirectory),
    (path) => path,
  );
  return offline ? { steps, subSandbox: { offline } } : { steps: [...firstSteps, ...steps] };
}

/** Gives the steps that come before the command's, and the command. It may change the builder's variables. */
export function planInFlatpak(
  builder: ContainerBuilder,
  settings: GameSettings,
  command: readonly string[],
): Entry & { readonly command: readonly string[] } {
  const { home, hasValvesContainer = false } = settings;
  const entry = enterSandbox(builder, settings);
  if (home.kind !== "private") return { ...entry, command };
  return {
    ...entry,
    steps: [...entry.steps, ...privateHomeSteps(builder, home.directory)],
    command: enterPrivateHome(builder, home.directory, command, hasValvesContainer),
  };
}
