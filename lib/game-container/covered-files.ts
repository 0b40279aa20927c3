// Finds the game's own files that a share is about to cover.

import { HOST_AREA } from "../plan/places.ts";
import { listIfPresent } from "../sys/files.ts";
import { isWithin, join } from "../sys/paths.ts";
import { linkStatusOf } from "../sys/status.ts";
import { resolveAllowingMissing } from "../tree/missing-paths.ts";
import type { ContainerBuilder } from "./builder.ts";

export interface CoveredFiles {
  /** In the private home. */
  readonly stored: string;
  /** What is mounted over it. */
  readonly real: string;
}

/** Mount points and the links that lead to shares are not content. */
export function holdsContent(path: string): boolean {
  const status = linkStatusOf(path);
  if (status?.type !== "directory") return status?.type === "file" && status.size > 0;
  return listIfPresent(path).some(({ name }) => holdsContent(join(path, name)));
}

/** Parents come first. Each is looked at only when it is asked for, so that the caller may have moved it. */
export function* coveredFiles({ view, home }: ContainerBuilder, privateHome: string): Generator<CoveredFiles> {
  const [realHome = "", backing = ""] = [home, privateHome].map((path) => resolveAllowingMissing(view.host, path).path);
  for (const step of view.steps()) {
    if (step.op !== "bind" || step.source.within !== `/${HOST_AREA}`) continue;
    const { source, target } = step;
    if (!isWithin(target.path, realHome) || isWithin(target.path, backing) || isWithin(source.path, backing)) continue;
    const stored = backing + target.path.slice(realHome.length);
    // A link that the game has put on the way leads out of its home, to files that are not its own.
    if (holdsContent(stored) && view.host.realPath(stored) === stored) yield { stored, real: source.path };
  }
}
