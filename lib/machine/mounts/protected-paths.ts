// The paths of an OCI bundle that are hidden or read-only where they exist.

import { quote } from "../../cli/quote.ts";
import { inContainer } from "../../plan/places.ts";
import type { Step } from "../../plan/steps.ts";
import { isWithin } from "../../sys/paths.ts";
import type { MachineSettings } from "../settings/settings.ts";
import { typeInContainer } from "./custom.ts";
import { readOnlyStep } from "./proc.ts";
import type { Stage } from "./stage.ts";

type ProtectionSettings = Pick<MachineSettings, "readOnlyPaths" | "maskedPaths" | "sealsRoot" | "network">;

/** Programs that are written for OCI runtimes expect a masked path to be empty, not forbidden. */
function emptyingSteps(stage: Stage, path: string): Step[] {
  const type = typeInContainer(stage, path);
  const target = inContainer(path);
  const failure = { action: `Cannot hide ${quote(path)} in the container` };
  if (type === undefined) return [];
  return type === "directory"
    ? [{ op: "mount", type: "tmpfs", target, flags: ["ro"], options: "mode=555", failure }]
    : [{ op: "bind", source: inContainer("/dev/null"), target, restrictions: ["ro"], failure }];
}

export function protectedPathSteps(stage: Stage, settings: ProtectionSettings): Step[] {
  const { readOnlyPaths = [], maskedPaths = [], sealsRoot, network } = settings;
  const present = readOnlyPaths.filter((path) => typeInContainer(stage, path) !== undefined);
  const readOnly = present.map(readOnlyStep);
  // The container's /sys may have less in it than ours.
  const isOptional = (path: string): boolean => isWithin(path, "/sys") && network?.isPrivate === true;
  const masks = maskedPaths.flatMap((path) =>
    emptyingSteps(stage, path).map(
      (step): Step => (isOptional(path) ? { ...step, failure: { severity: "ignored" } } : step),
    ),
  );
  const seal: Step[] = sealsRoot ? [{ op: "attributes", target: inContainer("/"), set: ["ro"] }] : [];
  return [...readOnly, ...masks, ...seal];
}
