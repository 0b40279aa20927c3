// steam-runtime-launcher-interface-0: each layer of a game's command line runs it, and the layer that
// STEAM_COMPAT_LAUNCHER_SERVICE names gets a launcher around the rest.

import { DEFAULT_PATH } from "../plan/command.ts";
import type { Step } from "../plan/steps.ts";
import { join, splitPathList } from "../sys/paths.ts";
import type { Environment } from "../sys/self.ts";
import { inheritedDescriptors } from "../sys/self.ts";
import { canAccess, isDirectory } from "../sys/status.ts";
import { passThroughSteps } from "./pass-through.ts";

const WANTED_LAYER = "STEAM_COMPAT_LAUNCHER_SERVICE";
const SERVICE = "steam-runtime-launcher-service";
const CONTAINER_DIRECTORIES = ["/run/pressure-vessel/pv-from-host/bin", "/usr/lib/pressure-vessel/from-host/bin"];
const SERVICE_OPTIONS = [
  "--exec-fallback",
  "--hint",
  "--inside-app",
  "--no-stop-on-name-loss",
  "--replace",
  "--session",
];

function findService(environment: Environment): string | undefined {
  const tools = splitPathList(environment.get("STEAM_COMPAT_TOOL_PATHS"));
  const directories = [
    ...CONTAINER_DIRECTORIES,
    ...splitPathList(environment.get("PATH") ?? DEFAULT_PATH),
    ...tools.map((tool) => join(tool, "pressure-vessel/bin")),
  ];
  const paths = directories.map((directory) => join(directory, SERVICE));
  return (
    environment.get("SRT_LAUNCHER_SERVICE") || paths.find((path) => canAccess(path, "execute") && !isDirectory(path))
  );
}

/** `ownLauncher` is the command that serves where no other is found. */
export function interfaceSteps(
  layers: readonly string[],
  argv: readonly string[],
  environment: Environment,
  ownLauncher: readonly string[],
): Step[] {
  const kept = inheritedDescriptors();
  const wanted = environment.get(WANTED_LAYER);
  if (!wanted || !layers.includes(wanted)) return passThroughSteps(argv, environment, kept);

  const inner = new Map(environment);
  inner.delete(WANTED_LAYER);
  const found = findService(environment);
  const service = passThroughSteps(
    [...(found ? [found] : ownLauncher), ...SERVICE_OPTIONS, "--", ...argv],
    inner,
    kept,
  );
  // The launcher is an aid to debugging, so the game runs without it if need be.
  const optional = service.map((step): Step => ({ ...step, failure: { ...step.failure, severity: "warning" } }));
  return [...optional, ...passThroughSteps(argv, inner, kept)];
}
