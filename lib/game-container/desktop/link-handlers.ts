// GLib runs no xdg-open: it starts the desktop entry that a mimeapps.list names for the link's scheme.
import { orUndefined } from "../../sys/errno.ts";
import { readTextIfPresent } from "../../sys/files.ts";
import { splitPathList } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { exists } from "../../sys/status.ts";
import { userDirectory } from "../../sys/user.ts";

const SCHEMES = ["http", "https", "mailto", "steam", "steamlink"];
const TYPES = [...SCHEMES.map((scheme) => `x-scheme-handler/${scheme}`), "text/html", "inode/directory"];
const ASSOCIATION = new RegExp(`^(?:${TYPES.join("|")}) *=(.*)$`, "gm");

/** Valve's container has this path too. The bare name could lead back to a game's own copy of xdg-open, for ever. */
export const XDG_OPEN = "/usr/bin/xdg-open";
export const ENTRY_NAME = "vessel-open-link.desktop";
export const ENTRY = `[Desktop Entry]
Type=Application
Name=Open outside the game
Exec=${XDG_OPEN} %u
NoDisplay=true
MimeType=${TYPES.join(";")};
`;
export const DEFAULTS = `[Default Applications]\n${TYPES.map((type) => `${type}=${ENTRY_NAME}\n`).join("")}`;

function searchPath(environment: Environment, kind: "config" | "data", system: string): string[] {
  const own = userDirectory(environment, kind);
  return [...(own ? [own] : []), ...splitPathList(environment.get(`XDG_${kind.toUpperCase()}_DIRS`) || system)];
}

function entriesNamedIn(list: string): string[] {
  const text = orUndefined(() => readTextIfPresent(list)) ?? "";
  return [...text.matchAll(ASSOCIATION)].flatMap(([, names = ""]) => names.split(";").map((name) => name.trim()));
}

/** The paths of the desktop entries that the player or the system has chosen for links, or that GLib falls back on. */
export function chosenHandlers(environment: Environment): string[] {
  const applications = searchPath(environment, "data", "/usr/local/share:/usr/share")
    .map((directory) => `${directory}/applications`)
    .filter(exists);
  const desktops = splitPathList(environment.get("XDG_CURRENT_DESKTOP")?.toLowerCase());
  const listNames = [
    ...desktops.map((desktop) => `${desktop}-mimeapps.list`),
    "mimeapps.list",
    "defaults.list",
    "mimeinfo.cache",
  ];
  const lists = [...searchPath(environment, "config", "/etc/xdg"), ...applications]
    .flatMap((directory) => listNames.map((name) => `${directory}/${name}`))
    .filter(exists);
  const names = [...new Set(lists.flatMap(entriesNamedIn))].filter((name) => /^[^/]+\.desktop$/.test(name));
  return applications.flatMap((directory) => names.map((name) => `${directory}/${name}`)).filter(exists);
}
