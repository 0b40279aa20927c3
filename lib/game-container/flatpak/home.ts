// A private home without mounts: the variables lead to it, and links in it lead to what is shared.

import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { withEnvPrefix } from "../../plan/env-prefix.ts";
import type { Step } from "../../plan/steps.ts";
import { appDirectory } from "../../sys/flatpak.ts";
import { basename, isWithin, join, relative } from "../../sys/paths.ts";
import { USER_DIRECTORIES } from "../../sys/user.ts";
import { resolveAllowingMissing } from "../../tree/missing-paths.ts";
import type { ContainerBuilder } from "../builder.ts";
import { type HomeLinks, homeLinkSteps } from "./home-links.ts";
import { hostPathOf, targetOf, withoutStage } from "./without-mounts.ts";

const HOME_VARIABLES = ["HOME", ...Object.values(USER_DIRECTORIES).map(({ variable }) => variable)];
const VALVES_STARTER = /^(_v2-entry-point|run|run-in-\w+|pressure-vessel-(wrap|unruntime))$/;

/** What a step of the view shows at its target. A link of the real home is reached through that link. */
function sourceOf(step: Step, target: string): string | undefined {
  if (step.op === "symlink") return target;
  return step.op === "bind" ? hostPathOf(step.source) : undefined;
}

/** `own` is the private home, without links. */
function linksIn({ view, home }: ContainerBuilder, own: string): HomeLinks {
  const [real, app] = [resolveAllowingMissing(view.host, home).path, appDirectory()];
  const wanted = new Map<string, string>();
  for (const step of view.steps()) {
    const target = targetOf(step) ?? "/";
    const source = sourceOf(step, target);
    const top = [own, real].find((directory) => isWithin(target, directory));
    // Nothing looks for the app's directory below $HOME, and its absolute paths work as they are.
    const isInApp = top === real && app !== undefined && isWithin(target, app);
    if (source === undefined || top === undefined || isInApp || isWithin(source, own) || isWithin(own, target))
      continue;
    wanted.set(relative(top, target), source);
  }
  const isCovered = (place: string): boolean => [...wanted.keys()].some((other) => place.startsWith(`${other}/`));
  return new Map([...wanted].filter(([place]) => !isCovered(place)));
}

/** Makes the private home at `directory`, with its links. */
export function privateHomeSteps(builder: ContainerBuilder, directory: string): Step[] {
  const own = resolveAllowingMissing(builder.view.host, directory).path;
  const links = linksIn(builder, own);
  const isLinked = (path: string): boolean => [...links.keys()].some((place) => isWithin(path, join(own, place)));
  const layout = builder.steps.flatMap((step) => {
    const path = "target" in step ? hostPathOf(step.target) : undefined;
    return path !== undefined && isWithin(path, own) && !isLinked(path) ? withoutStage(step) : [];
  });
  return [...layout, ...homeLinkSteps(own, links)];
}

/** The variables, which were planned for a mount on the real home, as they have to be without one. */
function homeVariables({ variables, home }: ContainerBuilder, directory: string): [string, string][] {
  return HOME_VARIABLES.map((name) => {
    const value = variables.get(name) ?? home;
    const isMoved = isWithin(value, home) && !isWithin(value, directory);
    return [name, isMoved ? join(directory, relative(home, value), ".") : value];
  });
}

/** The index of the first word that runs inside Valve's container. */
function insideValvesContainer(command: readonly string[]): number | undefined {
  const starter = command.findIndex((word) => word.includes("/") && VALVES_STARTER.test(basename(word)));
  const separator = starter < 0 ? -1 : command.indexOf("--", starter);
  return separator < 0 ? undefined : separator + 1;
}

/**
 * Leads the game to its home, and returns the command. Valve's container is a sub-sandbox, in which Flatpak resets
 * the XDG variables, and it needs the real $HOME to ask for one. So there they are set inside it.
 */
export function enterPrivateHome(
  builder: ContainerBuilder,
  directory: string,
  command: readonly string[],
  hasValvesContainer: boolean,
): readonly string[] {
  const { variables, environment } = builder;
  const assignments = homeVariables(builder, directory);
  const inside = hasValvesContainer ? insideValvesContainer(command) : undefined;
  if (inside === undefined) {
    if (hasValvesContainer)
      log.warning(
        `Cannot find the "--" of Valve's container in the command, so some saves may be written outside ${quote(directory)}`,
      );
    for (const [name, value] of assignments) variables.set(name, value);
    return command;
  }
  for (const name of HOME_VARIABLES) {
    const former = environment.get(name);
    if (former === undefined) variables.delete(name);
    else variables.set(name, former);
  }
  return [...command.slice(0, inside), ...withEnvPrefix(command.slice(inside), assignments)];
}
