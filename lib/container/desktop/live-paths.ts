// Sockets and files that the host may replace, or create, while the game runs. They are reached through their directories.

import { dirname, join, relative } from "../../sys/path-names.ts";
import { isWithin } from "../../sys/paths.ts";
import { absoluteVariable, USER_DIRECTORIES } from "../../sys/user.ts";
import { resolveDangling } from "../../tree/ahead.ts";
import { bindReadOnly, type Draft, WARNED } from "../draft.ts";
import { mirroredPath } from "../host-mirror.ts";
import { inHostRun } from "../host-run.ts";

/** Whether showing this directory, which has no links, would undo a private home. */
function isTooWide({ view, home }: Draft, directory: string): boolean {
  const places = [home, "/var/tmp", ...Object.values(USER_DIRECTORIES).map(({ inHome }) => join(home, inHome))];
  return places.some((place) => isWithin(view.host.realPath(place) ?? place, directory));
}

/** The host's XDG_RUNTIME_DIR, unless it holds the home. */
export function hostRuntimeDirectory({ environment, home }: Draft): string | undefined {
  const directory = absoluteVariable(environment, "XDG_RUNTIME_DIR");
  return directory && !isWithin(home, directory) ? directory : undefined;
}

/** Shows the host's file at its own path: with its directory if that may be shown, and else as it is now. */
export function showLive(draft: Draft, path: string): void {
  const { view } = draft;
  const found = resolveDangling(view.host, path);
  const directory = dirname(found.path);
  const isShown = view.shows(directory) || (!isTooWide(draft, directory) && !view.share(directory, "visible"));
  if (isShown) view.keepLinks(found);
  else view.share(path, "visible");
}

/** Finds or makes a path in the container for each file of the host's. Ask it when the view is otherwise complete. */
export class LivePaths {
  readonly #draft: Draft;
  readonly #runtimeDirectory: string | undefined;
  /** The container's paths by the host's. */
  readonly #mounts = new Map<string, string>();

  constructor(draft: Draft) {
    const runtimeDirectory = hostRuntimeDirectory(draft);
    this.#draft = draft;
    this.#runtimeDirectory = runtimeDirectory && draft.view.host.realPath(runtimeDirectory);
  }

  /** A path that leads to whatever the host has at `path` at the time, if it can be had. */
  follow(path: string): string | undefined {
    const { view } = this.#draft;
    const real = resolveDangling(view.host, path).path;
    if (isWithin(real, "/run")) return inHostRun(this.#draft, real);
    if (view.shows(dirname(real))) return real;
    const mirrored = mirroredPath(real);
    if (mirrored) return mirrored;
    const directory =
      this.#runtimeDirectory && isWithin(real, this.#runtimeDirectory) ? this.#runtimeDirectory : dirname(real);
    if (view.host.typeOf(directory) !== "directory" || isTooWide(this.#draft, directory)) return undefined;
    return join(this.#mount(directory), relative(directory, real));
  }

  /** As `follow`, but a file that cannot be followed is shown as it is now. */
  reach(path: string): string | undefined {
    const followed = this.follow(path);
    if (followed) return followed;
    const real = this.#draft.view.host.realPath(path);
    return real && this.#mount(real);
  }

  #mount(source: string): string {
    const known = this.#mounts.get(source);
    if (known) return known;
    const target = `${this.#draft.shareableDirectory}/live/${this.#mounts.size}`;
    this.#mounts.set(source, target);
    this.#draft.steps.push(bindReadOnly(source, target, WARNED));
    return target;
  }
}
