// Vessel itself inside the container, where Steam's scripts look for pressure-vessel's programs.
import { executableIn } from "../sys/loader.ts";
import type { ContainerBuilder } from "./builder.ts";
import { bindReadOnly, IGNORED, link } from "./steps.ts";

export const TOOLS = "pv-from-host";
const NAMES = [
  "pressure-vessel-adverb",
  "pressure-vessel-launch",
  "pressure-vessel-launcher",
  "steam-runtime-launch-client",
  "steam-runtime-launcher-interface-0",
  "steam-runtime-launcher-service",
];

/** Steam's entry point calls one of them by its bare name, which only Valve's own runtimes have on their PATH. */
export function toolsDirectory(ownDirectory: string): string {
  return `${ownDirectory}/${TOOLS}/bin`;
}

/** Returns the words that start Vessel in the container. */
export function addTools({ steps, view, ownDirectory }: ContainerBuilder, self: readonly string[]): readonly string[] {
  const executable = executableIn(self);
  for (const path of new Set([self[0], executable])) if (path) view.share(path, "visible");
  // A JavaScript runtime and its script cannot move; they work wherever the container sees them.
  if (executable === undefined) return self;
  const directory = toolsDirectory(ownDirectory);
  steps.push(
    bindReadOnly(executable, `${directory}/vessel`, IGNORED),
    ...NAMES.map((name) => link(`${directory}/${name}`, "vessel")),
    link(`${ownDirectory}/${TOOLS}/libexec/steam-runtime-tools-0/pv-adverb`, "../../bin/vessel"),
  );
  // A runtime has a loader at the usual path, and need not have the one that started us.
  return [...(view.shows(self[0] ?? "") ? self.slice(0, -1) : []), `${directory}/vessel`];
}
