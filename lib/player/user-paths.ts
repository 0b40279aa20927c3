// Paths as players type them: with "~" for the home, or Flatpak's names such as xdg-music for its folders.

import { VesselError } from "../cli/errors.ts";
import { quote } from "../cli/quote.ts";
import { didYouMean } from "../cli/suggest.ts";
import { requireHome } from "../container/home.ts";
import { readTextIfPresent } from "../sys/files.ts";
import { join } from "../sys/path-names.ts";
import { absolutePath } from "../sys/paths.ts";
import type { Environment } from "../sys/self.ts";
import { absoluteVariable, USER_DIRECTORIES, userDirectory } from "../sys/user.ts";

/** Each name with its variable in user-dirs.dirs, and the folder that applies without one. */
const FOLDERS = new Map([
  ["xdg-desktop", { variable: "XDG_DESKTOP_DIR", usual: "Desktop" }],
  ["xdg-documents", { variable: "XDG_DOCUMENTS_DIR", usual: "Documents" }],
  ["xdg-download", { variable: "XDG_DOWNLOAD_DIR", usual: "Downloads" }],
  ["xdg-music", { variable: "XDG_MUSIC_DIR", usual: "Music" }],
  ["xdg-pictures", { variable: "XDG_PICTURES_DIR", usual: "Pictures" }],
  ["xdg-public-share", { variable: "XDG_PUBLICSHARE_DIR", usual: "Public" }],
  ["xdg-templates", { variable: "XDG_TEMPLATES_DIR", usual: "Templates" }],
  ["xdg-videos", { variable: "XDG_VIDEOS_DIR", usual: "Videos" }],
]);
/** The path is absolute, or starts with $HOME. */
const ASSIGNMENT = /^[ \t]*(\w+)="(\$HOME(?=[/"])|(?=\/))((?:[^"\\\n]|\\.)*)"/gm;
const BASE_KINDS = ["cache", "config", "data", "state"] as const;
const NAMES = [...FOLDERS.keys(), ...BASE_KINDS.map((kind) => `xdg-${kind}`), "xdg-run"];

export function userFoldersFile(environment: Environment): string {
  return join(userDirectory(environment, "config") ?? "/", "user-dirs.dirs");
}

function configuredFolder(variable: string, environment: Environment): string | undefined {
  const assignments = [...(readTextIfPresent(userFoldersFile(environment)) ?? "").matchAll(ASSIGNMENT)];
  const [, , start, rest] = assignments.findLast((match) => match[1] === variable) ?? [];
  return rest === undefined
    ? undefined
    : join(start ? requireHome(environment) : "/", rest.replace(/\\(.)/g, "$1"), ".");
}

function namedDirectory(name: string, environment: Environment): string {
  const home = requireHome(environment);
  const folder = FOLDERS.get(name);
  const kind = BASE_KINDS.find((each) => name === `xdg-${each}`);
  const refuse = (cause: string, remedy: string): never => {
    throw new VesselError(`Cannot find ${quote(name)}: ${cause}`, { code: "FOLDER_UNKNOWN", remedy });
  };
  if (kind) return userDirectory(environment, kind) ?? join(home, USER_DIRECTORIES[kind].inHome);
  if (name === "xdg-run")
    return absoluteVariable(environment, "XDG_RUNTIME_DIR") ?? refuse("XDG_RUNTIME_DIR is not set", "Give the path");
  if (!folder) return refuse("there is no such folder", didYouMean(name, NAMES) ?? `Write ./${name} for a path`);
  const path = configuredFolder(folder.variable, environment) ?? join(home, folder.usual);
  // That is how xdg-user-dirs turns a folder off; following it would share the whole home.
  return path === home ? refuse("it is turned off in user-dirs.dirs", "Give the folder's path") : path;
}

/** The result is absolute. */
export function expandUserPath(path: string, environment: Environment): string {
  const [first = "", ...rest] = path.split("/");
  if (first === "~") return join(requireHome(environment), ...rest, ".");
  return first.startsWith("xdg-") ? join(namedDirectory(first, environment), ...rest, ".") : absolutePath(path);
}
