// The host's /run, which changes while a game runs. A mount keeps the file that it was made from, so the container
// has the whole directory at a path of its own, and links into it.

import { inContainer, onHost } from "../plan/places.ts";
import { orUndefined } from "../sys/errno.ts";
import { readLink, workingDirectory } from "../sys/files.ts";
import { isWithin, join } from "../sys/paths.ts";
import { exists } from "../sys/status.ts";
import { resolveDangling } from "../tree/missing-paths.ts";
import type { ContainerBuilder } from "./builder.ts";
import { IGNORED, link, WARNED } from "./steps.ts";

/** Where the programs that manage DNS put a resolv.conf. */
export const RESOLVER_PLACES = [
  ...["NetworkManager", "connman", "netconfig", "resolvconf", "systemd/resolve"],
  "resolv.conf",
];
/** A link cannot be added later, so these get one although the host may not have them yet. */
const EXPECTED = [...RESOLVER_PLACES.map((place) => place.replace(/\/.*/, "")), "dbus", "media", "pipewire", "pulse"];
/** Files in these have to keep their real paths: they are games, an outer container's, or inputs of the cache. */
const KEPT_IN_PLACE =
  /^(user|media|mnt|mount|host|gfx|flatpak|parent|udev|bumblebee\.socket|current-system|opengl-driver.*|(pressure-)?vessel(\.\d+)?)$/;
const GAME_PLACES = ["STEAM_COMPAT_INSTALL_PATH", "STEAM_COMPAT_DATA_PATH", "STEAM_COMPAT_CLIENT_INSTALL_PATH"];

/** Where the container has the host's `path`, which is in /run. */
export function inHostRun({ shareableDirectory }: ContainerBuilder, path: string): string {
  return shareableDirectory + path;
}

function bindHostRun(builder: ContainerBuilder, isWritable: boolean): void {
  if (builder.view.host.typeOf("/run") === undefined) return;
  const target = inContainer(inHostRun(builder, "/run"));
  builder.steps.push({
    op: "bind",
    source: onHost("/run"),
    target,
    restrictions: isWritable ? [] : ["ro"],
    followsHost: true,
    failure: WARNED,
  });
}

/** The link is relative, so that it also holds where an inner container has our /run. */
export function linkIntoHostRun(builder: ContainerBuilder, path: string): void {
  const upwards = "../".repeat(path.split("/").length - "/run/name".split("/").length);
  builder.steps.push(link(path, upwards + inHostRun(builder, path).slice("/run/".length), IGNORED));
}

/** A shared home comes with /run/media, which the host creates for the first drive that it mounts. */
export function addHostRunToRuntime(builder: ContainerBuilder, sharesDrives: boolean): void {
  const awaitsDrives = sharesDrives && !exists("/run/media");
  bindHostRun(builder, awaitsDrives);
  if (awaitsDrives) linkIntoHostRun(builder, "/run/media");
}

function gamePlaces({ environment, home, view }: ContainerBuilder): string[] {
  const paths = [home, orUndefined(workingDirectory), ...GAME_PLACES.map((name) => environment.get(name))];
  return paths.flatMap((path) => (path?.startsWith("/") ? (view.host.realPath(path) ?? []) : []));
}

/** The names in /run on the way to resolv.conf, which may dangle until a VPN is up. */
function namesOnWayToResolver({ view }: ContainerBuilder): string[] {
  const { path, links } = resolveDangling(view.host, "/etc/resolv.conf");
  const places = [path, ...links.map((each) => each.path)];
  return places.flatMap((place) => /^\/run\/([^/]+)/.exec(place)?.[1] ?? []);
}

/** Gives a container without a runtime every entry of the host's /run but the `hidden` ones. */
export function copyHostRun(builder: ContainerBuilder, hidden: readonly string[]): void {
  const { view } = builder;
  const entries = view.host.entries("/run");
  const places = gamePlaces(builder);
  bindHostRun(builder, true);
  for (const name of new Set([...entries.keys(), ...EXPECTED, ...namesOnWayToResolver(builder)])) {
    if (hidden.includes(name)) continue;
    const path = join("/run", name);
    const text = entries.get(name)?.type === "symlink" ? readLink(path) : undefined;
    const isKept = KEPT_IN_PLACE.test(name) || text?.startsWith("..") || places.some((place) => isWithin(place, path));
    if (!isKept || !entries.has(name)) {
      linkIntoHostRun(builder, path);
      view.inherit(path);
    } else if (text !== undefined) view.keepLinks({ links: [{ path, text }] });
    else view.shareSystem(path, "rw");
  }
}
