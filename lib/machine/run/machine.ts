// Settles what is to be run, from the command line and whichever file applies. It changes nothing.

import { isPrivileged } from "../../plan/namespaces.ts";
import type { Namespace } from "../../plan/steps.ts";
import { ARCHITECTURE } from "../../sys/architecture.ts";
import { encode } from "../../sys/bytes.ts";
import type { Environment } from "../../sys/self.ts";
import { SIGNAL } from "../../sys/signals.ts";
import { absoluteVariable } from "../../sys/user.ts";
import type { TreeDemands } from "../root/inspect.ts";
import { derivedName, locateRoot, withRandomSuffix } from "../root/locate.ts";
import { checkOptions } from "../settings/options/check.ts";
import type { SpawnFlags } from "../settings/options/table.ts";
import { chosenSettings } from "../settings/options/to-settings.ts";
import { mergeSettings, withBundle, withSettingsFile } from "../settings/precedence.ts";
import { isRootReadOnly, type MachineSettings, type RootLocation } from "../settings/settings.ts";
import { hasLinks } from "../settings/values/network.ts";
import type { NspawnVariables } from "../settings/variables.ts";
import { readNspawnVariables } from "../settings/variables.ts";
import type { UnitRequest } from "../systemd/unit.ts";

const ORDERLY_SHUTDOWN = SIGNAL.RTMIN + 3;
const USER_SCOPE: MachineSettings = {
  users: { mode: { kind: "pick" }, ownership: undefined },
  network: { isPrivate: true },
};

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
  /** Whether `root` is a .mstack directory, which the first of the mounts covers. */
  readonly isMountStack: boolean;
  readonly isBooted: boolean;
  /** What asks PID 1 to shut down, if anything does. */
  readonly killSignal: number | undefined;
  /** Those that stay the host's. */
  readonly sharedNamespaces: readonly Namespace[];
}

/** As the kernel does, a boot passes each KEY=VALUE without a dot in its key to init as a variable. */
function withBootVariables(settings: MachineSettings): MachineSettings {
  const words = settings.start?.mode === "boot" ? settings.start.words : [];
  const variables = words.flatMap((word) => {
    const [, key, value = ""] = /^([A-Za-z_][\w-]*)=(.*)$/s.exec(word) ?? [];
    return key === undefined ? [] : [{ name: key.replaceAll("-", "_"), value }];
  });
  return variables.length > 0
    ? { ...settings, environment: [...variables, ...(settings.environment ?? [])] }
    : settings;
}

/** This credential tells journald where to send its entries. */
function withJournalCredential(options: SpawnFlags): SpawnFlags {
  const id = "journal.forward_to_socket";
  const isGiven = [...options.setCredential, ...options.loadCredential].some((credential) => credential.id === id);
  if (options.forwardJournal === undefined || isGiven) return options;
  return { ...options, setCredential: [...options.setCredential, { id, content: encode("/run/host/journal/socket") }] };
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
  const {
    root,
    isMarkedReadOnly,
    is32Bit,
    isMountStack = false,
  } = await locateRoot(options, bundle?.root, environment);
  const name = options.machine || derivedName(root);
  const chosen = bundle
    ? withBundle(typed, bundle.settings, options)
    : await withSettingsFile(typed, options, name, root.path);

  const defaults = {
    personality: is32Bit ? ARCHITECTURE.companion.name : undefined,
    suppressSync: variables.suppressSync,
  };
  const readOnly = chosen.readOnly || (isMarkedReadOnly && !chosen.ephemeral);
  const merged = {
    ...mergeSettings(options.system === false ? { ...defaults, ...USER_SCOPE } : defaults, chosen),
    readOnly,
  };
  const isDryRun = options.dryRun !== undefined;
  const stack = isMountStack
    ? (await import("../root/mount-stack.ts")).readMountStack(root.path, merged, !isDryRun)
    : [];
  const settings = withBootVariables(
    isMountStack ? { ...merged, mounts: [...stack, ...(merged.mounts ?? [])] } : merged,
  );
  const isBooted = settings.start?.mode === "boot";
  return {
    name: settings.ephemeral && !options.machine ? withRandomSuffix(name) : name,
    root,
    settings,
    options: withJournalCredential(options),
    variables,
    environment,
    isRootless: !isPrivileged(),
    isDryRun,
    isMountStack,
    isBooted,
    killSignal: settings.killSignal ?? (isBooted ? ORDERLY_SHUTDOWN : undefined),
    sharedNamespaces: [...variables.sharedNamespaces, ...(settings.sharedNamespaces ?? [])],
  };
}

/** Whether it has /run/host and the variables that lead there. A bundle does only if an option needs them. */
export function hasContainerInterface({ settings, options, isBooted }: Machine): boolean {
  const hasCredentials = options.setCredential.length + options.loadCredential.length > 0;
  return !settings.bundle || isBooted || hasCredentials || settings.bindUsers !== undefined || !!settings.notifyReady;
}

export function treeDemands({ root, settings, isBooted, variables, options, isMountStack }: Machine): TreeDemands {
  if (isMountStack) return { rootPath: root.path, settings, isBooted, mark: undefined };
  const bootMark = variables.checksOsRelease ? "os-release" : undefined;
  const commandMark = options.ociBundle === undefined ? "usr" : undefined;
  return { rootPath: root.path, settings, isBooted, mark: isBooted ? bootMark : commandMark };
}

export function unitRequest(machine: Machine): UnitRequest {
  const { options, settings, sharedNamespaces, killSignal, isBooted, isRootless, root } = machine;
  return {
    ...{ options, settings, sharedNamespaces, killSignal, isBooted, isRootless },
    machineName: machine.name,
    manager: isRootless || options.system === false ? "user" : "system",
    runtimeDirectory: absoluteVariable(machine.environment, "XDG_RUNTIME_DIR"),
    service: machine.variables.service,
    rootDirectory: root.kind === "directory" && !settings.ephemeral ? root.path : undefined,
  };
}

export function touchesHostNetwork({ settings: { network, ports } }: Machine): boolean {
  return ports !== undefined || (network !== undefined && hasLinks(network));
}

/** Whether pasta or slirp4netns stands in for the veth pair, which only root can make. */
export function hasUserNetwork({ isRootless, settings }: Machine): boolean {
  return isRootless && settings.network?.veth === true;
}

/** Whether what the container writes to its root goes into the tree itself. */
export function isTreeWritten({ settings }: Machine): boolean {
  return !settings.ephemeral && !isRootReadOnly(settings);
}
