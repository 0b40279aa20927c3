// A browser that started in the container would lack the player's profile, and would end with the game.
// So whatever opens links in there is replaced by "vessel open-link", which sends them outside.
import { shellWord } from "../../cli/quote.ts";
import { DEFAULT_PATH } from "../../plan/command.ts";
import { inContainer, inScratch, onHost, type Place } from "../../plan/places.ts";
import type { Step } from "../../plan/steps.ts";
import { basename, dirname, splitPathList } from "../../sys/paths.ts";
import { exists } from "../../sys/status.ts";
import { resolveAllowingMissing } from "../../tree/missing-paths.ts";
import type { Tree } from "../../tree/tree.ts";
import type { ContainerBuilder } from "../builder.ts";
import { HOST_MIRROR } from "../fixed-paths.ts";
import { file, IGNORED, WARNED } from "../steps.ts";
import { chosenHandlers, DEFAULTS, ENTRY, ENTRY_NAME, XDG_OPEN } from "./link-handlers.ts";

const PROGRAMS = "/usr/bin";
const ALTERNATIVES = "/etc/alternatives";
const OPENERS = [
  ...["xdg-open", "gnome-open", "gvfs-open", "kde-open", "kde-open5"],
  ...["sensible-browser", "x-www-browser", "gnome-www-browser"],
];
/** Unless BROWSER is set, Python's webbrowser prefers the default browser to xdg-open if it is one of these. */
const KNOWN_TO_PYTHON = ["firefox", "seamonkey", "epiphany", "konqueror", "google-chrome", "chromium", "opera"];
/** It is the last of XDG_DATA_DIRS, so its defaults apply where the chosen browser is out of sight. */
const LAST_APPLICATIONS = `${HOST_MIRROR}/share/applications`;

const SCRIPT_SOURCE = inScratch("/links/opener");
const DEFAULTS_SOURCE = inScratch("/links/defaults");
const ENTRY_SOURCE = inScratch("/links/entry");

/** The game's libraries are not meant for Vessel. */
function script(self: readonly string[]): string {
  return `#!/bin/sh\nunset LD_PRELOAD LD_LIBRARY_PATH\nexec ${self.map(shellWord).join(" ")} open-link "$@"\n`;
}

function replace({ view }: ContainerBuilder, path: string, source: Place): void {
  view.cover(path, {
    steps: [{ op: "bind", source, target: inContainer(path), restrictions: ["ro"], failure: WARNED }],
  });
}

/** For names that are missing or are links, on which nothing can be mounted. Old kernels do not allow this. */
function layOver({ view }: ContainerBuilder, directory: string, names: readonly string[], content: string): void {
  const layer = `/links${directory}`;
  const files = names.map(
    (name): Step => ({ op: "file", target: inScratch(`${layer}/${name}`), content, mode: 0o755 }),
  );
  const lower = [inScratch(layer), onHost(directory)];
  const overlay: Step = { op: "overlay", target: inContainer(directory), lower, failure: IGNORED };
  view.cover(directory, { steps: [...files, overlay], standsIn: true });
}

function findPrograms(directories: readonly string[], names: readonly string[]): string[] {
  return directories.flatMap((directory) => names.map((name) => `${directory}/${name}`)).filter(exists);
}

function replaceHostOpeners(builder: ContainerBuilder, directories: readonly string[], content: string): void {
  const { view } = builder;
  const alternatives = new Set<string>();
  let hasXdgOpen = false;
  for (const path of findPrograms(directories, OPENERS)) {
    const found = view.host.resolve(path);
    if (found?.type !== "file") continue;
    // A link may lead to a browser, or to a program of many names, and a game may need those as they are.
    const choice = found.links.find((link) => dirname(link.path) === ALTERNATIVES);
    if (choice) alternatives.add(basename(choice.path));
    else if (view.shows(found.path) && OPENERS.includes(basename(found.path)))
      replace(builder, found.path, SCRIPT_SOURCE);
    else continue;
    hasXdgOpen ||= path === XDG_OPEN;
  }
  if (alternatives.size > 0) layOver(builder, ALTERNATIVES, [...alternatives], content);
  if (!hasXdgOpen && view.host.realPath(PROGRAMS) === PROGRAMS) layOver(builder, PROGRAMS, ["xdg-open"], content);
}

function replaceRuntimeOpeners(builder: ContainerBuilder, runtime: Tree): void {
  if (runtime.typeOf("/bin/sh") !== "file") return;
  for (const name of OPENERS) {
    const path = `${PROGRAMS}/${name}`;
    const real = runtime.realPath(path) ?? (path === XDG_OPEN ? resolveAllowingMissing(runtime, path).path : undefined);
    // Valve's xdg-open is a link to steam-runtime-urlopen, which does the same job and stays.
    if (real !== undefined && OPENERS.includes(basename(real))) replace(builder, real, SCRIPT_SOURCE);
  }
}

/** XDG_DATA_DIRS is the caller's own here, so a private home holds the defaults that stand in for a hidden browser. */
function addDefaultsToHome(builder: ContainerBuilder): void {
  const applications = `${resolveAllowingMissing(builder.view.host, builder.home).path}/.local/share/applications`;
  if (!builder.view.privatePlace(applications)) return;
  builder.steps.push({ op: "file", target: DEFAULTS_SOURCE, content: DEFAULTS });
  replace(builder, `${applications}/${ENTRY_NAME}`, ENTRY_SOURCE);
  replace(builder, `${applications}/mimeapps.list`, DEFAULTS_SOURCE);
}

function replaceHandlers(builder: ContainerBuilder): void {
  const { view, steps, environment, variables } = builder;
  const handlers = chosenHandlers(environment).flatMap((path) => view.host.resolve(path) ?? []);
  const inSight = handlers.filter(({ path, type }) => type === "file" && view.shows(path));
  if (handlers.length > 0) steps.push({ op: "file", target: ENTRY_SOURCE, content: ENTRY });
  for (const { path } of inSight) replace(builder, path, ENTRY_SOURCE);
  if (splitPathList(variables.get("XDG_DATA_DIRS")).includes(dirname(LAST_APPLICATIONS)))
    steps.push(file(`${LAST_APPLICATIONS}/${ENTRY_NAME}`, ENTRY), file(`${LAST_APPLICATIONS}/mimeapps.list`, DEFAULTS));
  else if (inSight.length < handlers.length) addDefaultsToHome(builder);
}

/** Call this when the shares are planned, and before the runtime is. `self` starts Vessel in the container. */
export function sendLinksOutside(builder: ContainerBuilder, self: readonly string[], runtime: Tree | undefined): void {
  const { steps, variables } = builder;
  const content = script(self);
  const searched = splitPathList(variables.get("PATH") ?? DEFAULT_PATH).filter((path) => path.startsWith("/"));
  const directories = runtime ? [] : [...new Set([...searched, PROGRAMS])];
  steps.push({ op: "file", target: SCRIPT_SOURCE, content, mode: 0o755 });
  if (runtime) replaceRuntimeOpeners(builder, runtime);
  else replaceHostOpeners(builder, directories, content);
  replaceHandlers(builder);
  if (variables.get("BROWSER") || findPrograms(directories, KNOWN_TO_PYTHON).length > 0)
    variables.set("BROWSER", XDG_OPEN);
}
