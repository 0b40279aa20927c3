// Host names and DNS. A runtime has none of the host's NSS modules, so what only those know has to be in its files.

import { readTextIfPresent } from "../../sys/files.ts";
import { nameServices } from "../../sys/name-service.ts";
import { isWithin } from "../../sys/paths.ts";
import { canAccess, exists } from "../../sys/status.ts";
import { resolveDangling } from "../../tree/missing-paths.ts";
import type { Tree } from "../../tree/tree.ts";
import type { ContainerBuilder } from "../builder.ts";
import type { LivePaths } from "../desktop/live-paths.ts";
import { HOST_MIRROR } from "../fixed-paths.ts";
import { inHostRun, linkIntoHostRun, RESOLVER_PLACES } from "../host-run.ts";
import { file, IGNORED, link } from "../steps.ts";

/** systemd-resolved keeps both. The first sends queries to itself, and the second to the servers that it uses. */
const RESOLVED_FILES = ["/run/systemd/resolve/stub-resolv.conf", "/run/systemd/resolve/resolv.conf"];
/** The entry of /run or /etc that holds a path. A runtime has no use for the rest of /run/systemd. */
const ENTRY = /^\/(?:run\/systemd|run|etc)\/[^/]+/;
const OWN_IN_RUN = /^\/run\/(host|gfx|user|media|dbus|udev|pressure-vessel)$/;

function readIfReadable(path: string): string {
  return (canAccess(path, "read") && readTextIfPresent(path)) || "";
}

/** The entries that the links at `path` lead through, if a runtime has room for all of them at the same paths. */
function entriesOnWay(
  { view, shareableDirectory }: ContainerBuilder,
  runtime: Tree,
  path: string,
): string[] | undefined {
  const found = resolveDangling(view.host, path);
  const places = [...found.links.map((each) => each.path), found.path];
  const entries = places
    .filter((place) => place !== path && place !== "/var/run")
    .map((place) => ENTRY.exec(place)?.[0] ?? "");
  const isVacant = (entry: string): boolean =>
    isWithin(entry, "/run")
      ? !OWN_IN_RUN.test(entry) && entry !== shareableDirectory
      : entry !== "" && runtime.typeOf(entry) === undefined;
  return entries.every(isVacant) ? entries : undefined;
}

/** Leads to the host's own entry where it can, so that the host may also put another link or a file in its place. */
function followFile(builder: ContainerBuilder, runtime: Tree, live: LivePaths, path: string): void {
  const entries = entriesOnWay(builder, runtime, path);
  for (const entry of entries ?? []) {
    if (isWithin(entry, "/run")) linkIntoHostRun(builder, entry);
    else builder.steps.push(link(entry, HOST_MIRROR + entry, IGNORED));
  }
  const text = entries ? HOST_MIRROR + path : live.reach(path);
  if (text) builder.steps.push(link(path, text));
}

/** The host's file, with the names added that only nss-myhostname or nss-resolve know, if there are any. */
function completedHosts(services: readonly string[]): string | undefined {
  if (!services.includes("myhostname") && !services.includes("resolve")) return undefined;
  const text = readIfReadable("/etc/hosts");
  const known = new Set(text.replace(/#.*/g, "").toLowerCase().split(/\s+/));
  const hostName = readIfReadable("/proc/sys/kernel/hostname").trim();
  const lines = known.has("localhost") ? [] : ["127.0.0.1 localhost", "::1 localhost"];
  if (/^[^\s#]+$/.test(hostName) && !known.add("localhost").has(hostName.toLowerCase()))
    lines.push(`127.0.0.2 ${hostName}`);
  return lines.length > 0 ? [text, ...lines, ""].join("\n") : undefined;
}

/** With nss-resolve, the host works without a name server in resolv.conf. */
function resolvedFile(services: readonly string[]): string | undefined {
  if (!services.includes("resolve") || /^nameserver\s/m.test(readIfReadable("/etc/resolv.conf"))) return undefined;
  return RESOLVED_FILES.find((path) => exists(path));
}

export function addNameFiles(builder: ContainerBuilder, runtime: Tree, live: LivePaths): void {
  const { steps } = builder;
  // A relative link in the host's /etc leads to these.
  steps.push(link(`${HOST_MIRROR}/run`, inHostRun(builder, "/run")), link(`${HOST_MIRROR}/var/run`, "../run"));
  for (const place of RESOLVER_PLACES) linkIntoHostRun(builder, `/run/${place}`);
  followFile(builder, runtime, live, "/etc/host.conf");

  const services = nameServices("hosts");
  const hosts = completedHosts(services);
  if (hosts) steps.push(file("/etc/hosts", hosts));
  else followFile(builder, runtime, live, "/etc/hosts");
  const resolved = resolvedFile(services);
  if (resolved) steps.push(link("/etc/resolv.conf", resolved));
  else followFile(builder, runtime, live, "/etc/resolv.conf");
}
