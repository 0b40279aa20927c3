// What a container sees of the host's files. Each thing appears at the path that it has on the host.

import { log } from "../cli/log.ts";
import { quote } from "../cli/quote.ts";
import { inContainer, onHost } from "../plan/places.ts";
import type { Step } from "../plan/steps.ts";
import { readLink } from "../sys/files.ts";
import { dirname, isWithin, join, relative } from "../sys/paths.ts";
import { type FileType, linkStatusOf } from "../sys/status.ts";
import { resolveAllowingMissing } from "../tree/missing-paths.ts";
import { isSystemName } from "../tree/system.ts";
import { type Resolved, Tree } from "../tree/tree.ts";
import { HOST_MIRROR, OWN_DIRECTORY, PROVIDER_MIRROR } from "./fixed-paths.ts";
import { IGNORED, link } from "./steps.ts";

/** "visible" is read-only where the path would be hidden, and takes nothing away where it is not. */
export type Access = "rw" | "ro" | "visible";

/** A mount of something else than the host's own file. */
export interface Cover {
  readonly steps: readonly Step[];
  /** Whether it stands in for all that the host has below it, as mods over a game do. */
  readonly standsIn?: true;
  /** Whether it is the game's own, as a private home is. */
  readonly isPrivate?: true;
  /** Directories in it that the plan creates, each with a "/" in front. */
  readonly directories?: readonly string[];
  /** The host's directory that is mounted, in which links of ours outlive the container. */
  readonly backing?: string | undefined;
}

export interface PrivatePlace {
  /** The host's directory with the game's files, unless they are in memory. */
  readonly backing: string | undefined;
  /** Relative to that directory. */
  readonly inside: string;
}

type Entry = { readonly access: Access } | Cover;

const NEVER_SHARED = [
  "/proc",
  "/overrides",
  HOST_MIRROR,
  PROVIDER_MIRROR,
  OWN_DIRECTORY,
  "/var/cache/ldconfig",
  "/var/lib/dbus",
];
/** The container always has these, so there is nothing to add and no link to make. */
const ALWAYS_THERE = ["/dev", "/sys"];
/** Besides its programs, a runtime supplies these. */
export const RUNTIME_DATA = ["/etc", "/var/cache", "/var/lib"];

function isProgramPath(path: string): boolean {
  return isSystemName(path.split("/")[1] ?? "");
}

export function isRuntimePath(path: string): boolean {
  return isProgramPath(path) || RUNTIME_DATA.some((directory) => isWithin(path, directory));
}

export function emptyCover(path: string): Cover {
  return {
    steps: [{ op: "mount", type: "tmpfs", target: inContainer(path), flags: ["nosuid", "nodev"], options: "mode=755" }],
  };
}

export function bindStep(source: string, target: string, access: Access): Step {
  // A mount that has died, or a file that went away meanwhile, must not keep the game from starting.
  // But what was meant to be read-only may be writable without this mount.
  const failure = {
    severity: access === "ro" ? "error" : "warning",
    action: `Cannot share ${quote(source)} with the container`,
  } as const;
  const restrictions = access === "rw" ? [] : (["ro"] as const);
  const followsHost = access === "visible" || undefined;
  return { op: "bind", source: onHost(source), target: inContainer(target), restrictions, followsHost, failure };
}

/** A share that appears `at` another path than its own. */
interface MovedShare {
  readonly path: string;
  readonly at: string;
  readonly access: Access;
}

function movedBindStep({ path, at, access }: MovedShare): Step {
  return bindStep(path, at, access);
}

export class View {
  readonly host = new Tree("/");
  readonly #runtime: Tree | undefined;
  readonly #entries = new Map<string, Entry>();
  readonly #inherited = new Set<string>();
  readonly #links = new Map<string, string>();

  constructor(runtime: Tree | undefined) {
    this.#runtime = runtime;
  }

  /**
   * Shares what `path` leads to, and recreates the links on the way. A later call overrides an
   * earlier one. Returns why the path cannot be shared, if it cannot.
   */
  share(path: string, access: Access): string | undefined {
    const found = this.host.resolve(path);
    const refusal = found ? this.#refusal(found.path, access) : "it does not exist";
    if (!found || refusal) {
      log.debug(`Not sharing ${quote(path)}: ${refusal}`);
      return refusal;
    }
    this.keepLinks(found);
    const existing = this.#entries.get(found.path);
    if (existing && "steps" in existing) return existing.standsIn ? undefined : "the container has its own";
    // A part of them, such as a folder in /dev/shm, can still be made read-only.
    const isThere = ALWAYS_THERE.some((top) => (access === "ro" ? found.path === top : isWithin(found.path, top)));
    if (!isThere && (!existing || access !== "visible")) this.#entries.set(found.path, { access });
    return undefined;
  }

  /** As `share`, for a top-level part of the host's system, which has no links and needs no checks. */
  shareSystem(path: string, access: Access): void {
    this.#entries.set(path, { access });
  }

  /** Notes a top-level entry that is in sight and writable without a mount of its own. */
  inherit(path: string): void {
    this.#entries.set(path, { access: "rw" });
    this.#inherited.add(path);
  }

  keepLinks({ links }: Pick<Resolved, "links">): void {
    for (const { path, text } of links) this.#links.set(path, text);
  }

  /** `path` has no links. */
  cover(path: string, cover: Cover): void {
    this.#entries.set(path, cover);
  }

  /** Whether the container sees the host's file at this path, which has no links. */
  shows(path: string): boolean {
    const entry = this.#entries.get(path) ?? this.#above(path)?.entry;
    return entry !== undefined && ("access" in entry || entry.standsIn === true);
  }

  /** Says where a path lies if the game's own files hide the host's there, and nothing is shared over them. */
  privatePlace(path: string): PrivatePlace | undefined {
    const above = this.#entries.has(path) ? undefined : this.#above(path);
    if (!above || !("steps" in above.entry) || !above.entry.isPrivate) return undefined;
    return { backing: above.entry.backing, inside: relative(above.path, path) };
  }

  /** Shows the host's `source`, which has no links, at `target`. */
  bind(source: string, target: string, access: Access): void {
    this.#entries.set(target, source === target ? { access } : { steps: [bindStep(source, target, access)] });
  }

  /** Whether the game's own files have a link at this path, or are about to get one. */
  hasPrivateLinkAt(path: string): boolean {
    const { type } = this.#stored(path);
    return type === "symlink" || (type === undefined && this.#links.has(path));
  }

  /** The paths inside the runtime's directories that something will be mounted on. */
  get runtimeMountPoints(): string[] {
    const behindLinks = [...this.#links.keys()].flatMap((path) => this.#sharesInRuntime(path).map(({ at }) => at));
    return [...this.#entries.keys(), ...behindLinks].filter((path) => isRuntimePath(path) && !this.#above(path)).sort();
  }

  /** Parents come before their children. */
  steps(): Step[] {
    const paths = [...new Set([...this.#entries.keys(), ...this.#links.keys()])].sort();
    return paths.flatMap((path) => {
      const entry = this.#entries.get(path);
      if (!entry) return this.#linkSteps(path, this.#links.get(path) ?? "");
      if ("steps" in entry) return entry.steps;
      return this.#isRedundant(path, entry.access) ? [] : [bindStep(path, path, entry.access)];
    });
  }

  #refusal(path: string, access: Access): string | undefined {
    const reserved = NEVER_SHARED.find((directory) => isWithin(path, directory) || isWithin(directory, path));
    if (reserved && !this.shows(path)) return `the container has its own ${reserved}`;
    if (path === "/" || !this.#runtime || !isRuntimePath(path)) return undefined;
    const type = this.#runtime.typeOf(path);
    const isVacant =
      type === undefined || (type === "directory" && access !== "visible" && this.#runtime.list(path).length === 0);
    return isVacant ? undefined : "the runtime has its own files there";
  }

  #above(path: string): { readonly path: string; readonly entry: Entry } | undefined {
    for (let parent = dirname(path); parent !== "/"; parent = dirname(parent)) {
      const entry = this.#entries.get(parent);
      if (entry && !("access" in entry && entry.access === "visible" && this.shows(dirname(parent))))
        return { path: parent, entry };
    }
    return undefined;
  }

  #isRedundant(path: string, access: Access): boolean {
    const above = this.#above(path)?.entry;
    if (!above) return access === "rw" && this.#inherited.has(path);
    if ("steps" in above) return above.standsIn === true && access !== "ro";
    return access === "visible" || access === above.access;
  }

  /** Where a link cannot be made, what it leads to is mounted in its place. */
  #sharesBehind(linkPath: string): MovedShare[] {
    const target = this.host.realPath(linkPath) ?? linkPath;
    return [...this.#entries.keys()].sort().flatMap((path) => {
      const entry = this.#entries.get(path);
      const isBehind = entry && "access" in entry && isWithin(path, target);
      return isBehind ? [{ path, at: join(linkPath, relative(target, path)), access: entry.access }] : [];
    });
  }

  /** A runtime's programs are read-only, and it may have a directory where the host has a link, as at /usr/local. */
  #sharesInRuntime(linkPath: string): MovedShare[] {
    const runtime = this.#runtime;
    if (!runtime || !isProgramPath(linkPath) || this.#above(linkPath)) return [];
    return this.#sharesBehind(linkPath).filter(
      ({ path, at, access }) => resolveAllowingMissing(runtime, at).path !== path && !this.#refusal(at, access),
    );
  }

  #linkSteps(path: string, text: string): Step[] {
    if (this.shows(path) || ALWAYS_THERE.some((directory) => isWithin(path, directory))) return [];
    const above = this.#above(path);
    if (this.#runtime && !above && isProgramPath(path)) return this.#sharesInRuntime(path).map(movedBindStep);

    // A private home still holds the link of an earlier launch, or a directory that a mount was on.
    const { stored, type } = this.#stored(path);
    if (type === "directory" || type === "file") return this.#sharesBehind(path).map(movedBindStep);
    if (stored === undefined) return [link(path, text, IGNORED)];
    if (type === "symlink" && readLink(stored) === text) return [];
    return [{ op: "symlink", target: inContainer(path), text, existing: "replace", failure: IGNORED }];
  }

  /** What the cover above `path` has there, and where the host keeps that. */
  #stored(path: string): { readonly stored?: string | undefined; readonly type?: FileType | undefined } {
    const above = this.#above(path);
    if (!above || !("steps" in above.entry)) return {};
    const inside = path.slice(above.path.length);
    const stored = above.entry.backing && above.entry.backing + inside;
    const planned = above.entry.directories?.includes(inside) ? "directory" : undefined;
    return { stored, type: (stored ? linkStatusOf(stored)?.type : undefined) ?? planned };
  }
}
