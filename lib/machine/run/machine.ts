// Settles what is to be run, from the command line and whichever file applies. It changes nothing.

import { isPrivileged } from "../../plan/namespaces.ts";
import type { Namespace } from "../../plan/steps.ts";
import type { Environment } from "../../sys/self.ts";
import { SIGNAL } from "../../sys/signals.ts";
import { absoluteVariable } from "../../sys/user.ts";
import type { TreeDemands } from "../root/inspect.ts";
import { derivedName, locateRoot, withRandomSuffix } from "../root/locate.ts";
import { checkOptions } from "../settings/options/check.ts";
import type { SpawnFlags } from "../settings/options/table.ts";
import { chosenSettings } from "../settings/options/to-settings.ts";
import { mergeSettings, withBundle, withSettingsFile } from "../settings/precedence.ts";
import type { MachineSettings, RootLocation } from "../settings/settings.ts";
import { hasLinks } from "../settings/values/network.ts";
import type { NspawnVariables } from "../settings/variables.ts";
import { readNspawnVariables } from "../settings/variables.ts";
import type { UnitRequest } from "../systemd/unit.ts";

const ORDERLY_SHUTDOWN = SIGNAL.RTMIN + 3;

/** Only this folder sees it whole. It hands each topic the values that the topic needs. */
export interface Machine {
  readonly name: string;
  readonly root: RootLocation;
  readonly settings: MachineSettings;
  /** For what only the command line can say. All else is in `settings`. */
  readonly options: SpawnFlags;
  readonly variables: NspawnVariables;
  readonly environment: Environment;
  readonly isRootless: boolean;
  /** With it, nothing on the host may be changed. */
  readonly isDryRun: boolean;
  readonly isBooted: boolean;
  /** What asks PID 1 to shut down, if anything does. */
  readonly killSignal: number | undefined;
  /** Those that stay the host's. */
  readonly sharedNamespaces: readonly Namespace[];
}

export async function describeMachine(
  options: SpawnFlags,
  words: readonly string[],
  environment: Environment,
): Promise<Machine> {
  checkOptions(options);
  const variables = readNspawnVariables(environment, options.shareSystem ?? false);
  const typed = chosenSettings(options, words, environment);
  const bundle =
    options.ociBundle === undefined
      ? undefined
      : (await import("../settings/oci/bundle.ts")).readBundle(options.ociBundle);
  const { root, isMarkedReadOnly, is32Bit } = await locateRoot(options, bundle?.root, environment);
  const name = options.machine || derivedName(root);
  const chosen = bundle
    ? withBundle(typed, bundle.settings, options)
    : await withSettingsFile(typed, options, name, root.path);

  const defaults = { personality: is32Bit ? "x86" : undefined, suppressSync: variables.suppressSync };
  const readOnly = chosen.readOnly || (isMarkedReadOnly && !chosen.ephemeral);
  const settings = { ...mergeSettings(defaults, chosen), readOnly };
  const isBooted = settings.start?.mode === "boot";
  return {
    name: settings.ephemeral && !options.machine ? withRandomSuffix(name) : name,
    root,
    settings,
    options,
    variables,
    environment,
    isRootless: !isPrivileged(),
    isDryRun: options.dryRun !== undefined,
    isBooted,
    killSignal: settings.killSignal ?? (isBooted ? ORDERLY_SHUTDOWN : undefined),
    sharedNamespaces: [...variables.sharedNamespaces, ...(settings.sharedNamespaces ?? [])],
  };
}

export function treeDemands({ root, settings, isBooted, variables, options }: Machine): TreeDemands {
  const bootMark = variables.checksOsRelease ? "os-release" : undefined;
  const commandMark = options.ociBundle === undefined ? "usr" : undefined;
  return { rootPath: root.path, settings, isBooted, mark: isBooted ? bootMark : commandMark };
}

export function unitRequest(machine: Machine): UnitRequest {
  const { options, settings, sharedNamespaces, killSignal, isBooted, isRootless, root } = machine;
  return {
    ...{ options, settings, sharedNamespaces, killSignal, isBooted, isRootless },
    machineName: machine.name,
    runtimeDirectory: absoluteVariable(machine.environment, "XDG_RUNTIME_DIR"),
    service: machine.variables.service,
    rootDirectory: root.kind === "directory" && !settings.ephemeral ? root.path : undefined,
  };
}

export function touchesHostNetwork({ settings: { network, ports } }: Machine): boolean {
  return ports !== undefined || (network !== undefined && hasLinks(network));
}
