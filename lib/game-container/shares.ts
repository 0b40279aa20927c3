// The paths that a game needs although nobody asked for them, and those that were asked for.

import { log } from "../cli/log.ts";
import { quote } from "../cli/quote.ts";
import { commandPaths, DEFAULT_PATH } from "../plan/command.ts";
import { inContainer } from "../plan/places.ts";
import { absolutePath } from "../sys/files.ts";
import { dirname, isWithin, join, relative, splitPathList } from "../sys/paths.ts";
import { canAccess } from "../sys/status.ts";
import { absoluteVariable, USER_DIRECTORIES } from "../sys/user.ts";
import { resolveAllowingMissing } from "../tree/missing-paths.ts";
import type { ContainerBuilder } from "./builder.ts";
import type { Home, Share } from "./settings.ts";
import type { Access, View } from "./view.ts";

export const TEMPORARY_VARIABLES = ["TEMP", "TEMPDIR", "TMP", "TMPDIR"];
/** Libraries and links of these systems point there from anywhere. */
const PACKAGE_STORES = ["/nix", "/gnu/store", "/snap", "/var/lib/snapd/hostfs"];
/** In these a colon is part of the path. */
export const PATH_VARIABLES = [
  ...[
    "STEAM_COMPAT_CLIENT_INSTALL_PATH",
    "STEAM_COMPAT_DATA_PATH",
    "STEAM_COMPAT_INSTALL_PATH",
    "STEAM_COMPAT_SHADER_PATH",
  ],
  ...["STEAM_COMPAT_APP_LIBRARY_PATH", "STEAM_COMPAT_TOOL_PATH", "STEAM_RUNTIME_SCOUT", "PROTON_LOG_DIR"],
];
const LIST_VARIABLES = [
  ...["STEAM_COMPAT_LIBRARY_PATHS", "STEAM_COMPAT_MOUNTS", "STEAM_COMPAT_TOOL_PATHS", "STEAM_EXTRA_COMPAT_TOOLS_PATHS"],
  ...["STEAM_COMPAT_APP_LIBRARY_PATHS", "STEAM_COMPAT_MOUNT_PATHS", "PRESSURE_VESSEL_FILESYSTEMS_RW"],
];

function shareFromVariable(view: View, name: string, path: string, access: Access): void {
  const refusal = path.startsWith("/") ? view.share(path, access) : "it is not an absolute path";
  // Steam names paths that it has not created yet, so a missing one is no news.
  const level = path.startsWith("/") && view.host.typeOf(path) === undefined ? "info" : "warning";
  if (refusal) log[level](`Cannot share ${quote(path)} of ${name} with the container: ${refusal}`);
}

export function shareSteamPaths({ view, environment }: ContainerBuilder): void {
  const readOnly = "PRESSURE_VESSEL_FILESYSTEMS_RO";
  for (const path of splitPathList(environment.get(readOnly))) shareFromVariable(view, readOnly, path, "ro");
  for (const name of LIST_VARIABLES) {
    for (const path of splitPathList(environment.get(name))) shareFromVariable(view, name, path, "rw");
  }
  for (const name of PATH_VARIABLES) {
    const path = environment.get(name);
    if (path) shareFromVariable(view, name, path, "rw");
  }
}

export function shareCommonPaths({ view, environment, variables, steps }: ContainerBuilder, keepsHost: boolean): void {
  if (view.share("/tmp", "rw")) steps.push({ op: "directory", target: inContainer("/tmp"), mode: 0o1777 });
  for (const path of PACKAGE_STORES) view.share(path, "visible");
  for (const name of TEMPORARY_VARIABLES) {
    const path = absoluteVariable(environment, name);
    if (path && keepsHost) view.share(path, "rw");
    else if (path && (isWithin(path, "/run/user") || view.share(path, "rw"))) variables.delete(name);
  }
}

/** A program or library needs its neighbours, but a home, or what holds one, is never shared for that. */
export function shareParentDirectory({ view, home }: ContainerBuilder, path: string): void {
  const real = view.host.realPath(path);
  if (real === undefined) return;
  const realHome = view.host.realPath(home) ?? home;
  view.share(path, "visible");
  if (!isWithin(realHome, dirname(real))) view.share(dirname(real), "visible");
}

function isProgram(view: View, path: string): boolean {
  return canAccess(path, "execute") && view.host.typeOf(absolutePath(path)) === "file";
}

/** Steam's %command% is a chain of programs, in which each hands over to the one after its "--". */
export function shareCommand(builder: ContainerBuilder, command: readonly string[], searchesHostPath: boolean): void {
  const { view, variables } = builder;
  for (const [index, word] of command.entries()) {
    const isCommand = index === 0 || command[index - 1] === "--";
    if (isCommand && word.includes("/")) {
      if (view.host.typeOf(absolutePath(word)) === "file") shareParentDirectory(builder, absolutePath(word));
      continue;
    }
    const candidates =
      isCommand && searchesHostPath ? commandPaths(word, variables.get("PATH") ?? DEFAULT_PATH) : [word];
    const program = candidates.find((path) => path.includes("/") && isProgram(view, path));
    if (program) view.share(absolutePath(program), "visible");
  }
}

/** The XDG variables lead to a private home by its own path, so a part of the real home has to appear there too. */
function placeInHome({ view, home }: ContainerBuilder, { path, inHome }: Share, own: Home): string | undefined {
  if (inHome !== undefined) return join(view.host.realPath(home) ?? home, inHome);
  if (own.kind !== "private" || isWithin(path, own.directory)) return undefined;
  const isUnderXdg = Object.values(USER_DIRECTORIES).some(({ inHome }) => isWithin(path, join(home, inHome)));
  return isUnderXdg ? join(resolveAllowingMissing(view.host, own.directory).path, relative(home, path)) : undefined;
}

export function shareRequested(builder: ContainerBuilder, shares: readonly Share[], home: Home): void {
  const { view } = builder;
  for (const share of shares) {
    const { path, access } = share;
    const refusal = view.share(path, access);
    if (refusal) {
      log.warning(`Cannot share ${quote(path)} with the container: ${refusal}`);
      continue;
    }
    const source = view.host.realPath(path) ?? path;
    const target = placeInHome(builder, share, home);
    if (target !== undefined && target !== source) view.bind(source, target, access);
  }
}
