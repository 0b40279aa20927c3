// A game's home: the player's own, one that is private to the game, or one in memory.

import { VesselError } from "../cli/errors.ts";
import { quote } from "../cli/quote.ts";
import { inContainer, inHostTree, inScratch, onHost, type Place } from "../plan/places.ts";
import type { Failure, Step } from "../plan/steps.ts";
import { isWithin, join } from "../sys/paths.ts";
import type { Environment } from "../sys/self.ts";
import { absoluteVariable, accountHome, homeDirectory, USER_DIRECTORIES } from "../sys/user.ts";
import { resolveAllowingMissing } from "../tree/missing-paths.ts";
import type { ContainerBuilder } from "./builder.ts";
import type { Home } from "./settings.ts";
import { type Access, type Cover, emptyCover, isRuntimePath, type View } from "./view.ts";

const PRIVATE_MODE = 0o700;
const PRIVATE_TMP = "/.cache/tmp";
const NO_PRIVATE_TMP: Failure = { severity: "warning", action: "Cannot give the game its own /var/tmp" };
/** The layout of a private home, which is also Flatpak's. */
export const HOME_DIRECTORIES = ["/.cache", PRIVATE_TMP, "/.config", "/.local", "/.local/share"];
export const HOME_LINKS = { cache: ".cache", config: ".config", data: ".local/share" } as const;

/** People move these to other disks and leave a link. */
const OFTEN_LINKED = [
  ".cache",
  ".config",
  ".local/share",
  ".local/state",
  ".var",
  ".config/cef_user_data",
  ".local/share/Steam",
];
const SHARED_WITH_HOME = ["/home", "/media", "/mnt", "/opt", "/run/media", "/srv", "/var/tmp"];
const STEAM_LINKS = ["", "root", "steam", "steambeta", "bin", "bin32", "bin64", "sdk32", "sdk64"];

export function requireHome(environment: Environment): string {
  const home = homeDirectory(environment);
  if (home !== undefined) return home;
  throw new VesselError("Cannot find your home: HOME is not an absolute path, and /etc/passwd does not name one", {
    code: "HOME_UNKNOWN",
    remedy: "Set HOME",
  });
}

export function steamAppName(steamAppId: string): string {
  return `com.steampowered.App${steamAppId}`;
}

export function privateHomeOf(appName: string, environment: Environment): string {
  return join(requireHome(environment), ".var/app", appName);
}

function shareSteam({ view, home }: ContainerBuilder, access: Access): void {
  if (view.host.typeOf(join(home, ".steam")) === undefined) return;
  for (const name of STEAM_LINKS) view.share(join(home, ".steam", name), access);
}

function shareHome(builder: ContainerBuilder): void {
  const { view, home, environment } = builder;
  for (const path of SHARED_WITH_HOME) view.share(path, "rw");
  if (view.share(home, "rw") && home !== "/" && !isRuntimePath(home) && !view.shows(home))
    view.cover(home, emptyCover(home));
  for (const name of OFTEN_LINKED) view.share(join(home, name), "rw");
  for (const { variable } of Object.values(USER_DIRECTORIES)) {
    const path = absoluteVariable(environment, variable);
    if (path) view.share(path, "rw");
  }
  shareSteam(builder, "rw");
}

function layoutSteps(inHome: (path: string) => Place, failure: Failure): Step[] {
  const directories = HOME_DIRECTORIES.map(
    (path): Step => ({ op: "directory", target: inHome(path), mode: PRIVATE_MODE, failure }),
  );
  const links = Object.entries(HOME_LINKS).map(
    ([name, text]): Step => ({ op: "symlink", target: inHome(`/${name}`), text, failure }),
  );
  return [...directories, ...links];
}

function coverWith(
  view: View,
  path: string,
  source: Place,
  contents: Pick<Cover, "backing" | "directories">,
  failure: Failure,
): void {
  const found = resolveAllowingMissing(view.host, path);
  view.keepLinks(found);
  const steps: Step[] = [{ op: "bind", source, target: inContainer(found.path), failure }];
  view.cover(found.path, { steps, isPrivate: true, ...contents });
}

/** `inHome` resolves links inside the private home, where the game may have left any (CVE-2024-42472). */
function replaceHome(
  builder: ContainerBuilder,
  inHome: (path: string) => Place,
  backing: string | undefined,
  ownPath: string,
): void {
  const { view, home, variables } = builder;
  if (view.host.realPath(home) === "/") {
    throw new VesselError('Cannot hide the home: it is "/"', {
      code: "HOME_UNKNOWN",
      remedy: "Set HOME to a directory that you own",
    });
  }
  // Some games ask getpwuid(3) instead of looking at $HOME.
  const account = accountHome();
  const isOtherHome = account !== undefined && !isRuntimePath(account) && (view.host.realPath(account) ?? "/") !== "/";
  for (const path of new Set([home, ownPath, ...(isOtherHome ? [account] : [])]))
    coverWith(
      view,
      path,
      inHome("/"),
      { backing, directories: HOME_DIRECTORIES },
      { action: `Cannot put the private home at ${quote(path)}` },
    );

  const tmp = view.host.realPath("/tmp");
  if (tmp === undefined || !isWithin(resolveAllowingMissing(view.host, "/var/tmp").path, tmp)) {
    coverWith(
      view,
      "/var/tmp",
      inHome(PRIVATE_TMP),
      { backing: backing && join(backing, PRIVATE_TMP) },
      NO_PRIVATE_TMP,
    );
  } else {
    view.share("/var/tmp", "rw");
  }
  for (const { variable, inHome } of Object.values(USER_DIRECTORIES)) variables.set(variable, join(ownPath, inHome));
  shareSteam(builder, "ro");
}

function usePrivateHome(builder: ContainerBuilder, directory: string): void {
  const real = resolveAllowingMissing(builder.view.host, directory).path;
  const inHome = (path: string): Place => inHostTree(real, path);
  const action = `Cannot create the private home ${quote(directory)}`;
  const causes = { EROFS: { text: "the file system is read-only" }, EACCES: { text: "permission is denied" } };
  const type = builder.view.host.typeOf(real);
  if (type !== undefined && type !== "directory")
    throw new VesselError(`${action}: a file with that name is in the way`, { code: "HOME_FAILED" });
  if (!type)
    builder.steps.push({
      op: "directory",
      target: onHost(real),
      mode: PRIVATE_MODE,
      failure: { code: "HOME_FAILED", action, causes },
    });
  builder.steps.push(
    ...layoutSteps(inHome, {
      severity: "warning",
      action: `Cannot finish setting up the private home ${quote(directory)}`,
    }),
  );
  replaceHome(builder, inHome, real, directory);
}

function useTemporaryHome(builder: ContainerBuilder): void {
  const inHome = (path: string): Place => inScratch(join("/home", path, "."));
  builder.steps.push({ op: "directory", target: inHome("/"), mode: PRIVATE_MODE }, ...layoutSteps(inHome, {}));
  replaceHome(builder, inHome, undefined, builder.home);
}

export function addHome(builder: ContainerBuilder, home: Home): void {
  if (home.kind === "private") usePrivateHome(builder, home.directory);
  else if (home.kind === "temporary") useTemporaryHome(builder);
  else shareHome(builder);
}
