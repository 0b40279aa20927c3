import { defineCommand } from "../../cli/command.ts";
import { print } from "../../cli/log.ts";
import { printable } from "../../cli/quote.ts";
import { isPrivileged } from "../../plan/namespaces.ts";
import { checkDesktop } from "../../player/doctor/desktop.ts";
import { checkDrivers } from "../../player/doctor/drivers.ts";
import { type Finding, fine } from "../../player/doctor/finding.ts";
import { checkChoices, checkFlatpak } from "../../player/doctor/flatpak.ts";
import { appArmorProfile, checkKernel, checkNamespaces, checkOverlay, checkTrial } from "../../player/doctor/kernel.ts";
import { checkMachines } from "../../player/doctor/machines.ts";
import { checkMods } from "../../player/doctor/mods.ts";
import { checkSaves } from "../../player/doctor/saves.ts";
import { checkInstallation, checkProfiles, checkSteamIsFound } from "../../player/doctor/steam.ts";
import { installedCommand } from "../../player/install/manifest.ts";
import { allContexts, type SteamContext } from "../../steam/contexts.ts";
import { isInFlatpakSteam } from "../../steam/flatpak-app.ts";
import { findInstallations } from "../../steam/installations.ts";
import type { Environment } from "../../sys/self.ts";
import { type Colour, counted, JSON_OPTION, paint, printJson, STATUSES } from "./listing.ts";
import { refuseOperands } from "./operands.ts";
import { STEAM_ROOT_OPTION } from "./steam/shared.ts";

const COLOURS: Readonly<Record<Finding["status"], Colour>> = { ok: "green", warning: "yellow", failure: "red" };
const INDENT = " ".repeat("failure  ".length);

function describeFinding({ status, topic, detail, remedy, steam }: Finding, environment: Environment): string {
  const lines = [`${topic}${steam ? " (Flatpak)" : ""}: ${detail}`, ...(remedy ? [remedy] : [])].flatMap((text) =>
    text.split("\n"),
  );
  return (
    paint(status, COLOURS[status], environment) + INDENT.slice(status.length) + lines.map(printable).join(`\n${INDENT}`)
  );
}

function verdict(findings: readonly Finding[]): string {
  const count = (status: Finding["status"]): string =>
    counted(findings.filter((each) => each.status === status).length, status);
  return `\n${count("failure")}, ${count("warning")}.`;
}

async function checkHost(context: SteamContext, hasNamespaces: boolean): Promise<Finding[]> {
  return [
    ...context.installations.flatMap(checkInstallation),
    ...checkProfiles(context.environment),
    ...(hasNamespaces ? await checkMods(context) : []),
    ...(await checkSaves(context)),
  ];
}

async function checkSandbox(context: SteamContext, self: readonly string[], outer: Environment): Promise<Finding[]> {
  if (!context.flatpak || context.installations.length === 0) return [];
  const findings = [
    ...context.installations.flatMap(checkInstallation),
    ...checkFlatpak(context.flatpak, self, outer),
    ...(await checkChoices(context)),
    ...(await checkSaves(context)),
  ];
  return findings.map((finding) => ({ ...finding, steam: "flatpak" }));
}

export const command = defineCommand({
  usage: "[OPTION]...",
  description: `Checks everything that games need, and suggests a fix for each problem. It checks user namespaces,
    overlayfs, Steam and its libraries, profiles, mods, graphics drivers and the desktop's sockets. It also starts a test
    container, and looks for saves that a game cannot see.

    A failure means that games cannot start, and makes the exit status 1. A warning means that some features will not work.`,
  options: {
    ...JSON_OPTION,
    appArmorProfile: {
      flag: "--apparmor-profile",
      help: "Print the AppArmor profile that lets Vessel use user namespaces, and exit",
    },
    ...STEAM_ROOT_OPTION,
  },
  statuses: STATUSES,
  async run({ options, operands }, { environment, self }) {
    refuseOperands(operands);
    // AppArmor goes by the path, so the verdict that counts is that of the copy which Steam starts.
    const program = installedCommand(self, environment);
    if (options.appArmorProfile) {
      print(appArmorProfile(program[0] ?? ""));
      return 0;
    }
    const isSandboxed = isInFlatpakSteam();
    const namespaces = isSandboxed
      ? fine("User namespaces", "not available in Flatpak's sandbox, where Vessel does not need them")
      : checkNamespaces(program[0] ?? "");
    const hasNamespaces = !isSandboxed && namespaces.status === "ok";
    const checks = allContexts(findInstallations(environment, options.steamRoot), environment).map((context) =>
      context.flatpak ? checkSandbox(context, self, environment) : checkHost(context, hasNamespaces),
    );
    const ofSteams = (await Promise.all(checks)).flat();
    const findings = [
      checkKernel(),
      namespaces,
      ...(hasNamespaces ? [checkOverlay(), checkTrial(program, environment)] : []),
      ...(hasNamespaces && !isPrivileged() ? checkMachines(environment) : []),
      ...checkSteamIsFound(environment, options.steamRoot),
      ...ofSteams,
      ...checkDrivers(environment),
      ...checkDesktop(environment),
    ];
    if (options.json) printJson(findings);
    else print([...findings.map((finding) => describeFinding(finding, environment)), verdict(findings)].join("\n"));
    return findings.some(({ status }) => status === "failure") ? STATUSES.failure : 0;
  },
});
