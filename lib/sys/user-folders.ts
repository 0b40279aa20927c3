// The folders of xdg-user-dirs, such as Music, under Flatpak's names for them.

import { readTextIfPresent } from "./files.ts";
import { join } from "./paths.ts";
import type { Environment } from "./self.ts";
import { userDirectory } from "./user.ts";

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

export function userFoldersFile(environment: Environment): string {
  return join(userDirectory(environment, "config") ?? "/", "user-dirs.dirs");
}

export const USER_FOLDER_NAMES: readonly string[] = [...FOLDERS.keys()];

/** Each name with its path, which is the home itself for a folder that is turned off. */
export function userFolders(home: string, environment: Environment): Map<string, string> {
  const assignments = [...(readTextIfPresent(userFoldersFile(environment)) ?? "").matchAll(ASSIGNMENT)];
  const pathOf = (variable: string, usual: string): string => {
    const [, , start, rest] = assignments.findLast((match) => match[1] === variable) ?? [];
    return rest === undefined ? join(home, usual) : join(start ? home : "/", rest.replace(/\\(.)/g, "$1"), ".");
  };
  return new Map(Array.from(FOLDERS, ([name, { variable, usual }]) => [name, pathOf(variable, usual)]));
}
