// What people put into bug reports: the systems, the shares, the variables, the drivers and the plan.

import { isLogged, log, logAtLeast } from "../cli/log.ts";
import { printable, shellWord } from "../cli/quote.ts";
import { VERSION } from "../cli/version.ts";
import { OVERRIDES } from "../graphics/stack.ts";
import { describePlan } from "../plan/describe.ts";
import { HOST_AREA } from "../plan/places.ts";
import type { HelperPlan } from "../plan/steps.ts";
import { listIfPresent, readLink, readTextIfPresent } from "../sys/files.ts";
import { isInFlatpak } from "../sys/flatpak.ts";
import { join } from "../sys/paths.ts";
import { type Environment, parseEnvironment } from "../sys/self.ts";
import { isDirectory } from "../sys/status.ts";
import { isInLaunchFamily } from "./launch-variables.ts";
import type { GameSettings } from "./settings.ts";

const SECRET = /TOKEN|PASSWORD|SECRET|KEY$/i;

function listFiles(directory: string, shownAs: string): string[] {
  return listIfPresent(directory).flatMap(({ name, type }) => {
    const [path, shown] = [join(directory, name), join(shownAs, name)];
    if (type === "directory") return listFiles(path, shown);
    return [printable(type === "symlink" ? `${shown} -> ${readLink(path)}` : shown)];
  });
}

function listOverrides({ steps }: HelperPlan): string[] {
  return steps.flatMap((step) => {
    if (!("target" in step) || step.target.path !== OVERRIDES) return [];
    // Inside Flatpak a link stands in for the mount.
    if (step.op === "symlink") return listFiles(step.text, OVERRIDES);
    return step.op === "bind" ? listFiles(step.source.path, OVERRIDES) : [];
  });
}

function systemName(root: string): string {
  const release = ["usr/lib/os-release", "lib/os-release", "etc/os-release"].map((path) =>
    readTextIfPresent(join(root, path)),
  );
  const value = (name: string): string | undefined =>
    new RegExp(`^${name}="?([^"\\n]*)`, "m").exec(release.find(Boolean) ?? "")?.[1];
  return [value("PRETTY_NAME") ?? "unknown", value("BUILD_ID")].filter(Boolean).join(", build ");
}

function describeSystems({ runtime, home, command }: GameSettings): string[] {
  const source = runtime && ("directory" in runtime.source ? runtime.source.directory : runtime.source.archive);
  const files = source && [join(source, "files"), source].find(isDirectory);
  return [
    `Vessel ${VERSION} on ${systemName("/")}, Linux ${readTextIfPresent("/proc/sys/kernel/osrelease")?.trim()}`,
    `Command: ${command.map(shellWord).join(" ")}`,
    `Runtime: ${source ? `${source} (${systemName(files ?? source)})` : "none; the host's programs and libraries"}`,
    ...(runtime ? [`Graphics provider: ${runtime.graphicsProvider ?? "none"}`] : []),
    `Home: ${home.kind === "private" ? home.directory : home.kind}`,
  ];
}

function listShares({ steps }: HelperPlan): string[] {
  return steps.flatMap((step) => {
    if (step.op !== "bind" || step.source.within !== `/${HOST_AREA}`) return [];
    const { source, target, restrictions } = step;
    const place = source.path === target.path ? source.path : `${source.path} at ${target.path}`;
    return [`${restrictions?.includes("ro") ? "ro" : "rw"} ${place}`];
  });
}

/** Only those that concern the launch or that we have changed, as players post these logs. */
function listVariables({ steps }: HelperPlan, given: Environment): string[] {
  const start = steps.findLast((step) => step.op === "exec");
  const final = parseEnvironment(start?.op === "exec" ? start.environment : []);
  const shown = [...final].filter(([name, value]) => isInLaunchFamily(name) || value !== given.get(name));
  const removed = [...given.keys()].filter((name) => !final.has(name));
  const lines = shown.map(([name, value]) => `${name}=${SECRET.test(name) ? "(left out)" : value}`);
  return [...lines, ...removed.map((name) => `${name} is unset`)].sort();
}

/** SRT_LOG can ask for the overrides or the plan without the rest of the debugging output. */
export function reportContainer(plan: HelperPlan, settings: GameSettings): void {
  const topics = settings.environment.get("SRT_LOG")?.split(/[:, ]/) ?? [];
  const section = (heading: string, lines: readonly string[]): void =>
    log.info([heading, ...(lines.length > 0 ? lines : ["none"])].join("\n"));
  if (isLogged("info")) {
    for (const line of describeSystems(settings)) log.info(printable(line));
    section("Shared paths:", isInFlatpak() ? ["all that Flatpak gives the app"] : listShares(plan));
    section("Variables:", listVariables(plan, settings.environment));
  }
  const wantsOverrides = topics.includes("overrides") || (isLogged("info") && settings.runtime !== undefined);
  if (topics.includes("overrides") || topics.includes("container")) logAtLeast("info");
  if (wantsOverrides) section("The overrides:", listOverrides(plan));
  log[topics.includes("container") ? "info" : "debug"](`The plan:\n${describePlan(plan)}`);
}
