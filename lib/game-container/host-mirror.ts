// /run/host, where drivers, fonts and icons of the host are found by those who know to look.

import { mirrorSystem } from "../adverb/enter-tree.ts";
import { isInProviderMount } from "../graphics/stack.ts";
import { join } from "../sys/paths.ts";
import { exists } from "../sys/status.ts";
import { userDirectory } from "../sys/user.ts";
import type { ContainerBuilder } from "./builder.ts";
import { CONTAINER_MANAGER, HOST_MIRROR } from "./fixed-paths.ts";
import { bindReadOnly, file, IGNORED, link } from "./steps.ts";

const DEFAULT_DATA_DIRECTORIES = "/usr/local/share:/usr/share";
const SYSTEM_CURSORS = ["/usr/share/icons", "/usr/share/pixmaps", "/usr/X11R6/lib/X11/icons"];
const MIRRORED_DATA = [`${HOST_MIRROR}/user-share`, `${HOST_MIRROR}/share`];

/** The path below /run/host of a host's file, if it is mirrored there. `real` has no links. */
export function mirroredPath(real: string): string | undefined {
  return isInProviderMount(real) ? HOST_MIRROR + real : undefined;
}

/** Shows the first of `sources` that exists at `target`, and returns it. A link costs less than a mount. */
export function mirrorFirst(
  { steps, view }: ContainerBuilder,
  target: string,
  sources: readonly (string | undefined)[],
): string | undefined {
  const source = sources.find((path) => path !== undefined && exists(path));
  const real = source && view.host.realPath(source);
  if (!real) return undefined;
  const mirrored = mirroredPath(real);
  steps.push(mirrored ? link(target, mirrored) : bindReadOnly(real, target, IGNORED));
  return source;
}

function escapeXml(text: string): string {
  return text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function addFonts(builder: ContainerBuilder, dataHome: string): void {
  const { steps, environment, home } = builder;
  const fontDirectories = {
    fonts: ["/usr/share/fonts"],
    "local-fonts": ["/usr/local/share/fonts"],
    "user-fonts": [join(dataHome, "fonts"), join(home, ".fonts")],
  };
  // With its original path, fontconfig can use the host's cache for a directory.
  const remappings = Object.entries(fontDirectories).flatMap(([name, sources]) => {
    const source = mirrorFirst(builder, `${HOST_MIRROR}/${name}`, sources);
    return source ? [`  <remap-dir as-path="${escapeXml(source)}">${HOST_MIRROR}/${name}</remap-dir>\n`] : [];
  });
  steps.push(
    file(`${HOST_MIRROR}/font-dirs.xml`, `<?xml version="1.0"?>\n<fontconfig>\n${remappings.join("")}</fontconfig>\n`),
  );
  const cacheHome = userDirectory(environment, "cache");
  mirrorFirst(builder, `${HOST_MIRROR}/fonts-cache`, ["/var/cache/fontconfig", "/usr/lib/fontconfig/cache"]);
  mirrorFirst(builder, `${HOST_MIRROR}/user-fonts-cache`, [cacheHome && join(cacheHome, "fontconfig")]);
}

function addIcons(builder: ContainerBuilder, dataHome: string): void {
  const { variables, home } = builder;
  mirrorFirst(builder, `${HOST_MIRROR}/share/icons`, ["/usr/share/icons"]);
  mirrorFirst(builder, `${HOST_MIRROR}/user-share/icons`, [join(dataHome, "icons")]);
  const userCursors = [join(dataHome, "icons"), join(home, ".icons")].filter((path) => !path.includes(":"));
  const cursors = variables.get("XCURSOR_PATH") || [...userCursors, ...SYSTEM_CURSORS].join(":");
  variables.set("XCURSOR_PATH", [cursors, ...MIRRORED_DATA.map((path) => `${path}/icons`)].join(":"));
  variables.set(
    "XDG_DATA_DIRS",
    [variables.get("XDG_DATA_DIRS") || DEFAULT_DATA_DIRECTORIES, ...MIRRORED_DATA].join(":"),
  );
}

export function addHostMirror(builder: ContainerBuilder): void {
  const { steps, environment, view, home } = builder;
  const dataHome = userDirectory(environment, "data") ?? home;
  steps.push(
    ...mirrorSystem(view.host, HOST_MIRROR),
    file(`${HOST_MIRROR}/container-manager`, `${CONTAINER_MANAGER}\n`),
  );
  mirrorFirst(builder, `${HOST_MIRROR}/os-release`, ["/etc/os-release", "/usr/lib/os-release"]);
  addFonts(builder, dataHome);
  addIcons(builder, dataHome);
}
