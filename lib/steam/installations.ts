// Where Steam is installed, and who has logged in to it.

import { VesselError } from "../cli/errors.ts";
import { quote } from "../cli/quote.ts";
import { listIfPresent, realPath } from "../sys/files.ts";
import { join } from "../sys/path-names.ts";
import type { Environment } from "../sys/self.ts";
import { exists } from "../sys/status.ts";
import { homeDirectory, userDirectory } from "../sys/user.ts";
import { readVdfFile } from "./vdf/file.ts";
import { blocksAt, blocksIn, valueIn } from "./vdf/parse.ts";

export interface SteamInstallation {
  /** Without links. */
  readonly root: string;
  /** A Steam from Flatpak or Snap is in a sandbox, from which it cannot start Vessel. */
  readonly packaging: "native" | "flatpak" | "snap";
}

export interface SteamAccount {
  /** The name of its directory in userdata. */
  readonly id: string;
  /** The name that friends see. */
  readonly name: string | undefined;
  /** Its localconfig.vdf, which holds the launch options. */
  readonly configFile: string;
}

/** Told of each file that could not be read, while the search goes on without it. */
export type ProblemHandler = (problem: VesselError) => void;

const FLATPAK_HOME = ".var/app/com.valvesoftware.Steam";
const SNAP_HOME = "snap/steam/common";
const ROOTS_IN_HOME = [".steam/root", ".steam/steam", ".local/share/Steam", ".steam/debian-installation", "data/Steam"];
const SIGNS_OF_A_ROOT = ["steamapps", "SteamApps", "userdata", "config/libraryfolders.vdf"];
/** A 64-bit Steam id holds the account's id in its lower half. */
const ACCOUNT_ID_BITS = 32;

export function unlessDamaged<T>(read: () => T, onProblem: ProblemHandler): T | undefined {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof VesselError)) throw error;
    onProblem(error);
    return undefined;
  }
}

function installationAt(path: string): SteamInstallation | undefined {
  const root = realPath(path);
  if (!root || !SIGNS_OF_A_ROOT.some((sign) => exists(join(root, sign)))) return undefined;
  const isBelow = (sandboxHome: string): boolean => `${path}/${root}/`.includes(`/${sandboxHome}/`);
  return { root, packaging: isBelow(FLATPAK_HOME) ? "flatpak" : isBelow(SNAP_HOME) ? "snap" : "native" };
}

function usualRoots(environment: Environment): string[] {
  const home = homeDirectory(environment);
  const data = userDirectory(environment, "data");
  const homes = home ? [home, join(home, FLATPAK_HOME), join(home, SNAP_HOME)] : [];
  const roots = homes.flatMap((each) => ROOTS_IN_HOME.map((root) => join(each, root)));
  return data ? [...roots, join(data, "Steam")] : roots;
}

/** Looks in the usual places, or only at `chosenRoot`. */
export function findInstallations(environment: Environment, chosenRoot?: string): SteamInstallation[] {
  const found = new Map<string, SteamInstallation>();
  for (const path of chosenRoot === undefined ? usualRoots(environment) : [chosenRoot]) {
    const installation = installationAt(path);
    if (installation) found.set(installation.root, installation);
  }
  return [...found.values()];
}

export function requireInstallations(environment: Environment, chosenRoot?: string): SteamInstallation[] {
  const installations = findInstallations(environment, chosenRoot);
  if (installations.length > 0) return installations;
  const cause =
    chosenRoot === undefined
      ? "it is not in ~/.steam, ~/.local/share/Steam, or the directories of Flatpak and Snap"
      : `${quote(chosenRoot)} holds neither steamapps nor userdata`;
  throw new VesselError(`Cannot find Steam: ${cause}`, {
    code: "STEAM_NOT_FOUND",
    remedy: "Start Steam once and log in, or name its directory with --steam-root",
  });
}

export function sandboxedSteam({ root, packaging }: SteamInstallation): VesselError {
  const maker = packaging === "flatpak" ? "Flatpak" : "Snap";
  return new VesselError(`Cannot use the Steam in ${quote(root)}: its ${maker} sandbox does not let it start Vessel`, {
    code: "STEAM_SANDBOXED",
    remedy: "Install Steam from your distribution or from Valve",
  });
}

/** Those that can start Vessel. Pointing any other at it would keep its games from starting. */
export function requireNativeInstallations(
  environment: Environment,
  onProblem: ProblemHandler,
  chosenRoot?: string,
): SteamInstallation[] {
  const all = requireInstallations(environment, chosenRoot);
  const native = all.filter(({ packaging }) => packaging === "native");
  for (const sandboxed of all.filter((installation) => !native.includes(installation))) {
    if (native.length === 0) throw sandboxedSteam(sandboxed);
    onProblem(sandboxedSteam(sandboxed));
  }
  return native;
}

function accountNames(root: string): Map<string, string | undefined> {
  // Names are only a courtesy, so a missing or damaged file is no problem.
  const ignore = (): void => {};
  const file = unlessDamaged(() => readVdfFile(join(root, "config/loginusers.vdf")), ignore);
  const users = file ? blocksAt(file.root, ["users"]).flatMap(blocksIn) : [];
  const named = users.filter(({ key }) => /^\d{1,20}$/.test(key));
  return new Map(
    named.map((user) => [
      String(BigInt.asUintN(ACCOUNT_ID_BITS, BigInt(user.key))),
      valueIn(user, "PersonaName")?.value,
    ]),
  );
}

export function findAccounts({ root }: SteamInstallation): SteamAccount[] {
  const names = accountNames(root);
  return listIfPresent(join(root, "userdata"))
    .filter(({ name }) => /^[1-9]\d*$/.test(name))
    .map(({ name: id }) => ({
      id,
      name: names.get(id),
      configFile: join(root, "userdata", id, "config/localconfig.vdf"),
    }))
    .filter(({ configFile }) => exists(configFile));
}
