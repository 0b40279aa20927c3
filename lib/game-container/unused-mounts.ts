// A launch looks in many places that the game may never use. A mount there that has stopped answering counts as
// empty, and so does an automount that nobody has triggered. Mounts that the game is known to use are waited for.

import { log } from "../cli/log.ts";
import { quote } from "../cli/quote.ts";
import { mountsRespond } from "../plan/mount-probe.ts";
import { orUndefined } from "../sys/errno.ts";
import { readLink, workingDirectory } from "../sys/files.ts";
import { type MountKind, readMountKinds } from "../sys/mount-table.ts";
import { type Reach, setPathCheck } from "../sys/path-check.ts";
import { isWithin, join, splitPathList } from "../sys/paths.ts";
import type { Environment } from "../sys/self.ts";
import { homeDirectory, userDirectory } from "../sys/user.ts";
import type { GameSettings } from "./settings.ts";
import { PATH_VARIABLES, TEMPORARY_VARIABLES } from "./shares.ts";

export type MountUsers = Pick<GameSettings, "command" | "environment"> & Partial<GameSettings>;

const MOST_LINKS = 40;
/** Hundreds of paths are looked up there, and their links do not lead to a server. */
const SYSTEM_PLACE = /^\/(usr|etc|proc|sys|dev|s?bin|lib\w*)(\/|$)/;
const NEEDED_LISTS = [
  ...["PRESSURE_VESSEL_FILESYSTEMS_RO", "PRESSURE_VESSEL_FILESYSTEMS_RW"],
  ...["STEAM_COMPAT_TOOL_PATHS", "LD_PRELOAD"],
];

let kinds: ReadonlyMap<string, MountKind> | undefined;
const answers = new Map<string, boolean>();

function pathsInEnvironment(environment: Environment): (string | undefined)[] {
  const home = homeDirectory(environment);
  return [
    ...[home, `${home}/.steam/root`, `${home}/.var/app`],
    ...(["cache", "config", "data"] as const).map((name) => userDirectory(environment, name)),
    ...[...PATH_VARIABLES, ...TEMPORARY_VARIABLES, "XDG_RUNTIME_DIR"].map((name) => environment.get(name)),
    ...NEEDED_LISTS.flatMap((name) => splitPathList(environment.get(name))),
  ];
}

function neededPaths({ command, environment, home, runtime, layers, shares = [], ...rest }: MountUsers): string[] {
  const directory = orUndefined(workingDirectory) ?? "/";
  const words = command.map((word) => word.replace(/^[-\w]+=/, "")).filter((word) => word.includes("/"));
  const paths = [
    ...["/usr", "/etc", "/tmp", "/var/tmp", directory, rest.cacheDirectory, ...(rest.self ?? [])],
    ...words.map((word) => (word.startsWith("/") ? word : `${directory}/${word}`)),
    ...pathsInEnvironment(environment),
    ...[...shares, ...(rest.modules ?? [])].map(({ path }) => path),
    ...[home, runtime?.source, rest.replacement, layers?.merged].flatMap((each) => Object.values(each ?? {})),
    ...[runtime?.variableDirectory, runtime?.graphicsProvider, layers?.target, ...(layers?.lower ?? [])],
  ];
  return paths.filter((path): path is string => typeof path === "string" && path.startsWith("/"));
}

/** Follows paths name by name, and asks `mayEnter` before each mount that could keep it waiting. */
class Walker {
  readonly #kinds: ReadonlyMap<string, MountKind>;
  readonly #mayEnter: (mountPoint: string) => boolean;
  readonly #targets = new Map<string, string | undefined>([["", "/"]]);

  constructor(mountKinds: ReadonlyMap<string, MountKind>, mayEnter: (mountPoint: string) => boolean) {
    this.#kinds = mountKinds;
    this.#mayEnter = mayEnter;
  }

  /** Gives the path without links, or `undefined` if a mount is in the way. */
  walk(path: string, reach: Reach, links = 0): string | undefined {
    if (reach !== "target") return this.#step(path, reach, links);
    if (!this.#targets.has(path)) this.#targets.set(path, this.#step(path, reach, links));
    return this.#targets.get(path);
  }

  #step(path: string, reach: Reach, links: number): string | undefined {
    const slash = path.lastIndexOf("/");
    const parent = this.walk(path.slice(0, slash), "target", links);
    if (parent === undefined) return undefined;
    const name = path.slice(slash + 1);
    const here = parent === "/" || /^\.{0,2}$/.test(name) ? join(parent, name) : `${parent}/${name}`;
    const kind = this.#kinds.get(here);
    const isTrigger = kind === undefined && here !== parent && this.#kinds.get(parent) === "automount map";
    if (isTrigger && !this.#mayEnter(here)) return undefined;
    if (reach === "name") return here;
    if (kind === "remote" || kind === "automount") return this.#mayEnter(here) ? here : undefined;
    const text = reach === "target" && links < MOST_LINKS && !SYSTEM_PLACE.test(here) ? readLink(here) : undefined;
    if (text === undefined) return here;
    return this.walk(text.startsWith("/") ? text : `${parent}/${text}`, "target", links + 1);
  }
}

function mountsOnTheWay(paths: readonly string[], mountKinds: ReadonlyMap<string, MountKind>): Set<string> {
  const mounts = new Set<string>();
  const walker = new Walker(mountKinds, (mountPoint) => mounts.add(mountPoint).has(mountPoint));
  for (const path of paths) walker.walk(path, "target");
  return mounts;
}

/** Some servers answer for their top by themselves, so `wanted` is asked about as well. */
function isAnswering(mountPoint: string, wanted: string): boolean {
  if (!answers.has(mountPoint)) {
    answers.set(mountPoint, mountsRespond(isWithin(wanted, mountPoint) ? [mountPoint, wanted] : [mountPoint]));
    if (!answers.get(mountPoint))
      log.warning(`The mount ${quote(mountPoint)} is not responding, so nothing in it is shared with the game`);
  }
  return answers.get(mountPoint) === true;
}

/** Nothing that merges or deletes the player's files may run in `action`: to it, a file could seem to be missing. */
export async function avoidingUnusedMounts<T>(needs: MountUsers, action: () => T | Promise<T>): Promise<T> {
  kinds ??= readMountKinds();
  const mountKinds = kinds;
  if (mountKinds.size === 0) return action();
  let needed: Set<string> | undefined;
  let wanted = "/";
  const named = splitPathList(needs.environment.get("STEAM_COMPAT_MOUNTS"));
  const walker = new Walker(mountKinds, (mountPoint) => {
    needed ??= mountsOnTheWay(neededPaths(needs), mountKinds);
    if (needed.has(mountPoint)) return true;
    const mayAsk = mountKinds.get(mountPoint) === "remote" || named.some((path) => isWithin(path, mountPoint));
    return mayAsk && isAnswering(mountPoint, wanted);
  });
  const previous = setPathCheck((path, reach) => {
    wanted = path;
    return walker.walk(path, reach) !== undefined;
  });
  try {
    return await action();
  } finally {
    setPathCheck(previous);
  }
}

/** For a part of such an action that has to see every file as it is. */
export async function waitingForAllMounts(action: () => Promise<void>): Promise<void> {
  const previous = setPathCheck(undefined);
  await action().finally(() => setPathCheck(previous));
}
