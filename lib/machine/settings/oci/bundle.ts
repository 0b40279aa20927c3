// Reads a bundle of the OCI runtime specification, version 1.

import { attempt, VesselError } from "../../../cli/errors.ts";
import { log } from "../../../cli/log.ts";
import { quote } from "../../../cli/quote.ts";
import { ARCHITECTURE } from "../../../sys/architecture.ts";
import { orUndefined } from "../../../sys/errno.ts";
import { absolutePath, MEBIBYTE, readFile } from "../../../sys/files.ts";
import { isWithin, join } from "../../../sys/paths.ts";
import { exists } from "../../../sys/status.ts";
import { decodeTypedText } from "../../../sys/text.ts";
import { Tree } from "../../../tree/tree.ts";
import type { CustomMount, MachineSettings } from "../settings.ts";
import { parseContainerPath } from "../values/simple.ts";
import { choices, Field } from "./field.ts";
import { BundleProblem, parseJson } from "./json.ts";
import { refuseLabels } from "./labels.ts";
import { PROPAGATIONS } from "./mount-options.ts";
import { pathInBundle, readDevices, readMounts } from "./mounts.ts";
import { readNamespaces } from "./namespaces.ts";
import { NO_CAPABILITIES, readProcess } from "./process.ts";
import { readResources } from "./resources.ts";
import { NO_FILTER, readSeccomp } from "./seccomp.ts";

const LARGEST_CONFIG = MEBIBYTE;
const STANDARD_MOUNT_POINTS = ["/proc", "/sys", "/dev"];
const MOST_WARNINGS = 32;
const PERSONALITIES = choices({ LINUX: ARCHITECTURE.native.name, LINUX32: ARCHITECTURE.companion.name });

export interface Bundle {
  /** Absolute. */
  readonly root: string;
  readonly settings: MachineSettings;
}

/** Runtimes make these even in a root that is to be read-only, and bundles count on it. */
function lacksMountPoints(root: string, mounts: readonly CustomMount[], directory: string): boolean {
  const targets = [...STANDARD_MOUNT_POINTS, ...mounts.map(({ target }) => target), directory];
  const isInRoot = (target: string, index: number): boolean =>
    !targets.slice(0, index).some((earlier) => isWithin(target, earlier));
  return exists(root) && targets.some((target, index) => !new Tree(root).typeOf(target) && isInRoot(target, index));
}

function readFiles(config: Field, directory: string, root: string, workingDirectory = "/"): MachineSettings {
  const linux = config.get("linux");
  const paths = (key: string): string[] =>
    linux
      .get(key)
      .items()
      .map((item) => item.parsed(parseContainerPath));
  const { mounts, readOnlyPaths, ...layout } = readMounts(config.get("mounts"), directory);
  const propagation = linux.get("rootfsPropagation");
  const rootPropagation = propagation.present?.text() ? propagation.oneOf(PROPAGATIONS) : undefined;
  const isReadOnly = config.get("root").get("readonly").flag();
  const sealsRoot = isReadOnly && lacksMountPoints(root, mounts, workingDirectory);
  return {
    bundle: { ...layout, rootPropagation },
    readOnly: isReadOnly && !sealsRoot,
    sealsRoot,
    mounts: mounts.length > 0 ? mounts : undefined,
    devices: readDevices(linux.get("devices")),
    maskedPaths: paths("maskedPaths"),
    readOnlyPaths: [...readOnlyPaths, ...paths("readonlyPaths")],
    // Whoever made the bundle has seen to these.
    ...{ resolvConf: "off", timezone: "off", linkJournal: "no" },
  };
}

function readConfig(config: Field, directory: string): Bundle {
  const version = config.get("ociVersion");
  if (!/^1\.\d/.test(version.text())) version.fail(`is ${quote(version.text())}, and Vessel reads version 1.x`);
  // They are notes for other tools.
  config.get("annotations").entries();
  const linux = config.get("linux");
  const process = config.get("process").present;
  const seccomp = linux.get("seccomp").present;
  const root = pathInBundle(config.get("root").get("path"), directory);
  const processSettings: MachineSettings = process ? readProcess(process) : { capabilitySets: NO_CAPABILITIES };
  refuseLabels(config);
  const settings: MachineSettings = {
    ...processSettings,
    ...readFiles(config, directory, root, processSettings.workingDirectory),
    ...readNamespaces(config),
    ...readResources(linux),
    seccomp: seccomp ? readSeccomp(seccomp) : NO_FILTER,
    personality: linux.get("personality").present?.get("domain").oneOf(PERSONALITIES),
  };
  return { root, settings };
}

function readText(path: string): string {
  const bytes = orUndefined(() => readFile(path, LARGEST_CONFIG), "EFBIG");
  if (!bytes) throw new BundleProblem(`it is larger than ${LARGEST_CONFIG} bytes`);
  return decodeTypedText(bytes);
}

function warnOfOmissions(config: Field, path: string): void {
  const omissions = [...config.omissions()];
  for (const omission of omissions.slice(0, MOST_WARNINGS)) log.warning(`${quote(path)}: ${omission}`);
  const more = omissions.length - MOST_WARNINGS;
  if (more > 0) log.warning(`${quote(path)}: ${more} more settings are ignored`);
}

export function readBundle(directory: string): Bundle {
  const path = join(absolutePath(directory), "config.json");
  const action = `Cannot read ${quote(path)}`;
  const details = {
    code: "BUNDLE_INVALID",
    remedy: '"crun spec" or "runc spec" writes a config.json to start from',
  } as const;
  try {
    const config = new Field(parseJson(attempt(action, details, () => readText(path))));
    const bundle = readConfig(config, absolutePath(directory));
    warnOfOmissions(config, path);
    return bundle;
  } catch (cause) {
    if (!(cause instanceof BundleProblem)) throw cause;
    throw new VesselError(`${action}: ${cause.message}`, { ...details, cause });
  }
}
