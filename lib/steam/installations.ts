// Where Steam is installed, and who has logged in to it.

import { VesselError } from "../cli/errors.ts";
import { quote } from "../cli/quote.ts";
import { absolutePath, listIfPresent, realPath } from "../sys/files.ts";
import { isWithin, join } from "../sys/paths.ts";
import type { Environment } from "../sys/self.ts";
import { exists, linkStatusOf } from "../sys/status.ts";
import { homeDirectory, userDirectory } from "../sys/user.ts";
import { isInFlatpakSteam } from "./flatpak-app.ts";
import { FLATPAK_HOME, FlatpakHome, findFlatpakHome } from "./flatpak-home.ts";
import { readVdfFile } from "./vdf/file.ts";
import { blocksAt, blocksIn, type VdfBlock, valueIn } from "./vdf/parse.ts";

export interface SteamInstallation {
  /** Without links. */
  readonly root: string;
  readonly packaging: "native" | "flatpak" | "snap";
  /** The home of a Steam from Flatpak. */
  readonly flatpak?: FlatpakHome;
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

function isRoot(path: string): boolean {
  return SIGNS_OF_A_ROOT.some((sign) => exists(join(path, sign)));
}

function flatpakInstallationAt(path: string, flatpak: FlatpakHome): SteamInstallation[] {
  const root = flatpak.locate(path);
  return isRoot(root) ? [{ root, packaging: "flatpak", flatpak }] : [];
}

function installationAt(path: string, flatpak: FlatpakHome | undefined): SteamInstallation[] {
  const root = realPath(path) ?? path;
  if (flatpak) {
    const inSandbox = [path, root].find((each) => isWithin(each, flatpak.path) || isWithin(each, flatpak.realPath));
    if (inSandbox ?? isInFlatpakSteam()) return flatpakInstallationAt(inSandbox ?? root, flatpak);
  }
  if (!isRoot(root)) return [];
  return [{ root, packaging: `${path}/${root}/`.includes(`/${SNAP_HOME}/`) ? "snap" : "native" }];
}

function usualInstallations(environment: Environment): SteamInstallation[] {
  const [home, data] = [homeDirectory(environment), userDirectory(environment, "data")];
  const homes = home ? [home, join(home, FLATPAK_HOME), join(home, SNAP_HOME)] : [];
  const roots = homes.flatMap((each) => ROOTS_IN_HOME.map((root) => join(each, root)));
  const flatpak = findFlatpakHome(environment);
  const found = (data ? [...roots, join(data, "Steam")] : roots).flatMap((root) => installationAt(root, flatpak));
  return [...new Map(found.map((installation) => [installation.root, installation])).values()];
}

function chosenInstallation(chosenRoot: string, environment: Environment): SteamInstallation[] {
  const path = absolutePath(chosenRoot);
  // It may be that of another home than ours.
  const [userHome, rest] = `${path}/`.split(`/${FLATPAK_HOME}/`);
  const flatpak = rest === undefined ? findFlatpakHome(environment) : new FlatpakHome(userHome || "/", environment);
  // The sandbox may have its Steam on another drive, behind a link.
  const isLinked = ROOTS_IN_HOME.some((root) => flatpak?.locate(join(flatpak.path, root)) === (realPath(path) ?? path));
  return flatpak && isLinked ? flatpakInstallationAt(path, flatpak) : installationAt(path, flatpak);
}

/** Looks in the usual places, or only at `chosenRoot`. */
export function findInstallations(environment: Environment, chosenRoot?: string): SteamInstallation[] {
  return chosenRoot === undefined ? usualInstallations(environment) : chosenInstallation(chosenRoot, environment);
}

export function requireInstallations(environment: Environment, chosenRoot?: string): SteamInstallation[] {
  const installations = findInstallations(environment, chosenRoot);
  if (installations.length > 0) return installations;
  const cause =
    chosenRoot === undefined
      ? "it is not in ~/.steam, ~/.local/share/Steam, or the directories of Flatpak and Snap"
      : `${quote(chosenRoot)} contains neither steamapps nor userdata`;
  throw new VesselError(`Cannot find Steam: ${cause}`, {
    code: "STEAM_NOT_FOUND",
    remedy: "Start Steam once and log in, or give its directory with --steam-root",
  });
}

export function snapSteam({ root }: SteamInstallation): VesselError {
  return new VesselError(`Cannot use the Steam in ${quote(root)}: its Snap sandbox does not let it start Vessel`, {
    code: "STEAM_SANDBOXED",
    remedy: "Install Steam from your distribution, from Valve or from Flathub",
  });
}

/** Those that can start Vessel. Pointing any other at it would keep its games from starting. */
export function requireUsableInstallations(
  environment: Environment,
  onProblem: ProblemHandler,
  chosenRoot?: string,
): SteamInstallation[] {
  const all = requireInstallations(environment, chosenRoot);
  const usable = all.filter(({ packaging }) => packaging !== "snap");
  for (const snap of all.filter((installation) => !usable.includes(installation))) {
    if (usable.length === 0) throw snapSteam(snap);
    onProblem(snapSteam(snap));
  }
  return usable;
}

/** A file that is missing or damaged has none. */
export function blocksOfFile(path: string, keys: readonly string[]): VdfBlock[] {
  const ignore = (): void => {};
  return (exists(path) && unlessDamaged(() => blocksAt(readVdfFile(path).root, keys), ignore)) || [];
}

function accountNames(root: string): Map<string, string | undefined> {
  // Names are only a courtesy, so a missing or damaged file is no problem.
  const users = blocksOfFile(join(root, "config/loginusers.vdf"), ["users"]).flatMap(blocksIn);
  const named = users.filter(({ key }) => /^\d{1,20}$/.test(key));
  return new Map(
    named.map((user) => [
      String(BigInt.asUintN(ACCOUNT_ID_BITS, BigInt(user.key))),
      valueIn(user, "PersonaName")?.value,
    ]),
  );
}

export function findAccounts({ root, flatpak }: SteamInstallation): SteamAccount[] {
  const names = accountNames(root);
  const locate = (path: string): string => flatpak?.locate(join(root, path)) ?? join(root, path);
  return listIfPresent(locate("userdata"))
    .filter(({ name }) => /^[1-9]\d*$/.test(name))
    .map(({ name: id }) => ({
      id,
      name: names.get(id),
      configFile: join(locate(`userdata/${id}/config`), "localconfig.vdf"),
    }))
    .filter(({ configFile }) => linkStatusOf(configFile) && exists(flatpak?.locate(configFile) ?? configFile));
}
