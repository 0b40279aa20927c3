// Whether containers can be made here. Each answer comes from trying, not from reading settings.
import { CONTAINER_MANAGER } from "../../game-container/fixed-paths.ts";
import { runPlan } from "../../plan/helper.ts";
import { enterNamespaces, isPrivileged } from "../../plan/namespaces.ts";
import { inContainer, inScratch } from "../../plan/places.ts";
import { runProgram } from "../../plan/programs.ts";
import type { Step } from "../../plan/steps.ts";
import { encode } from "../../sys/bytes.ts";
import { readTextIfPresent, realPath } from "../../sys/files.ts";
import type { Environment } from "../../sys/self.ts";
import { type Finding, failure, fine, fromError, warning } from "./finding.ts";

const OLDEST_KERNEL = { major: 5, minor: 11 } as const;
const PROFILE_FILE = "/etc/apparmor.d/vessel";

export function checkKernel(): Finding {
  const release = readTextIfPresent("/proc/sys/kernel/osrelease")?.trim() ?? "";
  const [major = 0, minor = 0] = release.split(".").map((part) => Number.parseInt(part, 10));
  const isNewEnough = major > OLDEST_KERNEL.major || (major === OLDEST_KERNEL.major && minor >= OLDEST_KERNEL.minor);
  if (isNewEnough) return fine("Kernel", `Linux ${release}`);
  return failure(
    "Kernel",
    `Linux ${release} is too old`,
    `Upgrade to ${OLDEST_KERNEL.major}.${OLDEST_KERNEL.minor} or later`,
  );
}

/** AppArmor reads a path as a pattern, in which only a byte's number is always that byte. */
function appArmorPath(path: string): string {
  const escaped = (byte: number): string => `\\${byte.toString(8).padStart(3, "0")}`;
  return `"${path.replace(/[^\w/. -]/gu, (character) => Array.from(encode(character), escaped).join(""))}"`;
}

/** It allows user namespaces to the program, and confines it no further. */
export function appArmorProfile(program: string): string {
  const path = appArmorPath(realPath(program) ?? program);
  return `abi <abi/4.0>,\ninclude <tunables/global>\n\nprofile vessel ${path} flags=(unconfined) {\n  userns,\n}`;
}

function appArmorRemedy(program: string): string {
  return `An administrator can save this profile as ${PROFILE_FILE}, and load it with "apparmor_parser -r ${PROFILE_FILE}".
It applies to whatever program is at that path. "vessel doctor --apparmor-profile" prints it alone.

${appArmorProfile(program)}`;
}

function tryInNamespace(steps: readonly Step[]): void {
  runPlan({ steps: [...enterNamespaces(["mount"]), { op: "stage" }, ...steps], failureStatus: 1 });
}

export function checkNamespaces(program: string): Finding {
  const topic = "User namespaces";
  try {
    tryInNamespace([]);
    return fine(
      topic,
      isPrivileged() ? "root does not need them; to check them, run this as the user who plays" : "they work",
    );
  } catch (error) {
    const finding = fromError(failure, topic, error, "Run Vessel outside the sandbox or container that forbids them");
    return finding.detail.includes("AppArmor") ? { ...finding, remedy: appArmorRemedy(program) } : finding;
  }
}

export function checkOverlay(): Finding {
  const [lower, upper, work] = [inScratch("/lower"), inScratch("/upper"), inScratch("/work")];
  const directories = [lower, upper, work].map((target): Step => ({ op: "directory", target }));
  try {
    tryInNamespace([
      ...directories,
      { op: "overlay", target: inContainer("/"), lower: [lower], writable: { upper, work } },
    ]);
    return fine("overlayfs", "it works");
  } catch (error) {
    const remedy =
      'Mods need it, and runtimes start faster with it. An administrator can load it with "modprobe overlay"';
    return fromError(warning, "overlayfs", error, remedy);
  }
}

/** A whole launch, with a home that is gone afterwards. */
export function checkTrial(self: readonly string[], callerEnvironment: Environment): Finding {
  const topic = "Trial container";
  const isForWrap = (name: string): boolean => /^(PRESSURE_VESSEL_|STEAM_COMPAT_APP_ID$|SteamAppId$)/.test(name);
  const environment = new Map([...callerEnvironment].filter(([name]) => !isForWrap(name)));
  const command = [...self, "unruntime", "--unshare-home", "--batch", "--", "/bin/sh", "-c", 'echo "$container"'];
  const remedy = 'For details, run "vessel unruntime --verbose --unshare-home --batch -- true"';
  try {
    const { status, output, errors } = runProgram(command, { environment });
    if (status === 0 && output.trim() === CONTAINER_MANAGER) return fine(topic, "a command ran in it");
    return failure(topic, errors.trim() || `it ended with status ${status}`, remedy);
  } catch (error) {
    return fromError(failure, topic, error, remedy);
  }
}
