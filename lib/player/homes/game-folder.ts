// Which folder of a home is one game's own. Saves are shared and merged by such folders, never by single files.

import { components } from "../../sys/paths.ts";

/**
 * The folders of a home that hold many programs' folders, in lower case. "*" stands for any name.
 * Engines keep all their games below one of them.
 */
export const COLLECTIONS: readonly string[] = [
  ...[".cache", ".config", ".local", ".local/share", ".local/state", ".var", ".var/app"],
  ...["desktop", "documents", "downloads", "music", "pictures", "videos", "games", "saved games"],
  ...["my games", "documents/my games", "documents/saved games", ".local/share/my games"],
  ...[".config/unity3d", ".config/unity3d/*", ".config/epic", ".renpy", ".local/share/love"],
  ...[".godot", ".godot/app_userdata", ".local/share/godot", ".local/share/godot/app_userdata"],
];

const KNOWN = new Set(COLLECTIONS);

function isCollection(names: readonly string[]): boolean {
  const lower = names.map((name) => name.toLowerCase());
  return KNOWN.has(lower.join("/")) || KNOWN.has([...lower.slice(0, -1), "*"].join("/"));
}

/**
 * Widens a path relative to a home to the game's own folder: ".config/unity3d/A/B/slot1" to ".config/unity3d/A/B".
 * A file that lies directly in a collection stays itself. Gives `undefined` for a collection, the home included.
 */
export function gameFolderOf(place: string): string | undefined {
  const names = components(place);
  const length = names.findIndex((_, index) => !isCollection(names.slice(0, index + 1))) + 1;
  return length > 0 ? names.slice(0, length).join("/") : undefined;
}
