// Files and sockets that the session names in variables, as gamescope does, and goes on changing.

import { isWithin, join, relative } from "../../sys/paths.ts";
import type { ContainerBuilder } from "../builder.ts";
import { IGNORED, link } from "../steps.ts";
import { isRuntimePath } from "../view.ts";
import { hostRuntimeDirectory, type LivePaths, showLive } from "./live-paths.ts";
import { containerRuntimeDirectory } from "./service.ts";

const PLAIN = /^(\/.*)$/s;
/** How each variable names its path. */
const VARIABLES: Readonly<Record<string, RegExp>> = {
  GAMESCOPE_LIMITER_FILE: PLAIN,
  GAMESCOPE_MODE_SAVE_FILE: PLAIN,
  GAMESCOPE_PATCHED_EDID_FILE: PLAIN,
  GAMESCOPE_STATS: PLAIN,
  IBUS_ADDRESS: /^unix:path=(\/[^,;]*)/,
  LIBEI_SOCKET: PLAIN,
  MANGOHUD_CONFIGFILE: PLAIN,
  RADV_FORCE_VRS_CONFIG_FILE: PLAIN,
  SPEECHD_ADDRESS: /^unix_socket:(\/.*)$/s,
};

/** The path that a variable names, if it is the session's. Settings in the home are the player's own instead. */
export function sessionFile({ variables, home }: ContainerBuilder, name: string): string | undefined {
  const value = variables.get(name);
  const path = value ? VARIABLES[name]?.exec(value)?.[1] : undefined;
  if (path === undefined || name !== "MANGOHUD_CONFIGFILE") return path;
  return isWithin(path, home) || isRuntimePath(path) ? undefined : path;
}

export function showSessionFiles(builder: ContainerBuilder): void {
  for (const name of Object.keys(VARIABLES)) {
    const path = sessionFile(builder, name);
    if (path) showLive(builder, path);
  }
}

/** Returns the path that the file has in a runtime. */
function connectFile(builder: ContainerBuilder, live: LivePaths, path: string): string {
  const outside = hostRuntimeDirectory(builder);
  const inside = outside && isWithin(path, outside) ? join(containerRuntimeDirectory(), relative(outside, path)) : path;
  if (!isWithin(inside, "/run") && !isRuntimePath(inside)) {
    showLive(builder, path);
    return path;
  }
  const reached = live.reach(path);
  if (reached === undefined || !isWithin(inside, "/run")) return reached ?? path;
  builder.steps.push(link(inside, reached, IGNORED));
  return inside;
}

export function connectSessionFiles(builder: ContainerBuilder, live: LivePaths): void {
  const { variables } = builder;
  for (const name of Object.keys(VARIABLES)) {
    const path = sessionFile(builder, name);
    if (path === undefined) continue;
    const inside = connectFile(builder, live, join(path, "."));
    variables.set(name, variables.get(name)?.replace(path, () => inside) ?? inside);
  }
}
