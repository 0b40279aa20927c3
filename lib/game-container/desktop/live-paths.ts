// Sockets and files that the host may replace, or create, while the game runs. They are reached through their directories.

import { basename, dirname, isWithin, join } from "../../sys/paths.ts";
import { absoluteVariable, USER_DIRECTORIES } from "../../sys/user.ts";
import { resolveDangling } from "../../tree/missing-paths.ts";
import type { ContainerBuilder } from "../builder.ts";
import { mirroredPath } from "../host-mirror.ts";
import { inHostRun } from "../host-run.ts";
import { bindReadOnly, WARNED } from "../steps.ts";

/** Whether showing this directory, which has no links, would undo a private home. */
function isTooWide({ view, home }: ContainerBuilder, directory: string): boolean {
  const places = [home, "/var/tmp", ...Object.values(USER_DIRECTORIES).map(({ inHome }) => join(home, inHome))];
  return places.some((place) => isWithin(view.host.realPath(place) ?? place, directory));
}

/** The host's XDG_RUNTIME_DIR, unless it holds the home. */
export function hostRuntimeDirectory({ environment, home }: ContainerBuilder): string | undefined {
  const directory = absoluteVariable(environment, "XDG_RUNTIME_DIR");
  return directory && !isWithin(home, directory) ? directory : undefined;
}

/** Shows the host's file at its own path: with its directory if that may be shown, and else as it is now. */
export function showLive(builder: ContainerBuilder, path: string): void {
  const { view } = builder;
  const found = resolveDangling(view.host, path);
  const directory = dirname(found.path);
  const isShown = view.shows(directory) || (!isTooWide(builder, directory) && !view.share(directory, "visible"));
  if (isShown) view.keepLinks(found);
  else view.share(path, "visible");
}

/** Finds or makes a path in the container for each file of the host's. Ask it when the view is otherwise complete. */
export class LivePaths {
  readonly #builder: ContainerBuilder;
  readonly #runtimeDirectory: { readonly path: string; readonly real: string } | undefined;
  #runtimeDirectoryInside: string | undefined;
  /** The container's paths by the host's. */
  readonly #mounts = new Map<string, string>();

  constructor(builder: ContainerBuilder) {
    const path = hostRuntimeDirectory(builder);
    const real = path && builder.view.host.realPath(path);
    this.#builder = builder;
    this.#runtimeDirectory = path && real ? { path, real } : undefined;
  }

  /** A path that leads to whatever the host has at `path` at the time, if it can be had. */
  follow(path: string): string | undefined {
    const real = this.#notYetThere(path) ?? resolveDangling(this.#builder.view.host, path).path;
    const top = this.#runtimeDirectory?.real;
    if (top === undefined || !real.startsWith(`${top}/`)) {
      const directory = this.#followDirectory(dirname(real));
      return directory && join(directory, basename(real));
    }
    this.#runtimeDirectoryInside ??= this.#followDirectory(top);
    return this.#runtimeDirectoryInside && this.#runtimeDirectoryInside + real.slice(top.length);
  }

  /** As `follow`, but a file that cannot be followed is shown as it is now. */
  reach(path: string): string | undefined {
    const followed = this.follow(path);
    if (followed) return followed;
    const real = this.#builder.view.host.realPath(path);
    return real && this.#mount(real);
  }

  /** Most names that are asked for are absent from the runtime directory, which one listing tells. */
  #notYetThere(path: string): string | undefined {
    const top = this.#runtimeDirectory;
    if (!top || !path.startsWith(`${top.path}/`)) return undefined;
    const inside = path.slice(top.path.length);
    return this.#builder.view.host.entries(top.real).has(inside.split("/")[1] ?? "") ? undefined : top.real + inside;
  }

  #followDirectory(real: string): string | undefined {
    const { view } = this.#builder;
    if (isWithin(real, "/run")) return inHostRun(this.#builder, real);
    if (view.shows(real)) return real;
    const mirrored = mirroredPath(real);
    if (mirrored) return mirrored;
    return view.host.typeOf(real) === "directory" && !isTooWide(this.#builder, real) ? this.#mount(real) : undefined;
  }

  #mount(source: string): string {
    const known = this.#mounts.get(source);
    if (known) return known;
    const target = `${this.#builder.shareableDirectory}/live/${this.#mounts.size}`;
    this.#mounts.set(source, target);
    this.#builder.steps.push(bindReadOnly(source, target, WARNED));
    return target;
  }
}
