// Paths as players type them: with "~" for the home, or Flatpak's names such as xdg-music for its folders.

import { VesselError } from "../cli/errors.ts";
import { quote } from "../cli/quote.ts";
import { didYouMean } from "../cli/suggest.ts";
import { requireHome } from "../game-container/home.ts";
import { absolutePath } from "../sys/files.ts";
import { join } from "../sys/paths.ts";
import type { Environment } from "../sys/self.ts";
import { absoluteVariable, USER_DIRECTORIES, userDirectory } from "../sys/user.ts";
import { USER_FOLDER_NAMES, userFolders } from "../sys/user-folders.ts";

const BASE_KINDS = ["cache", "config", "data", "state"] as const;
const NAMES = [...USER_FOLDER_NAMES, ...BASE_KINDS.map((kind) => `xdg-${kind}`), "xdg-run"];

function namedDirectory(name: string, environment: Environment): string {
  const home = requireHome(environment);
  const kind = BASE_KINDS.find((each) => name === `xdg-${each}`);
  const refuse = (cause: string, remedy: string): never => {
    throw new VesselError(`Cannot find ${quote(name)}: ${cause}`, { code: "FOLDER_UNKNOWN", remedy });
  };
  if (kind) return userDirectory(environment, kind) ?? join(home, USER_DIRECTORIES[kind].inHome);
  if (name === "xdg-run")
    return absoluteVariable(environment, "XDG_RUNTIME_DIR") ?? refuse("XDG_RUNTIME_DIR is not set", "Give the path");
  const path = userFolders(home, environment).get(name);
  if (!path) return refuse("there is no such folder", didYouMean(name, NAMES) ?? `Write ./${name} for a path`);
  // That is how xdg-user-dirs turns a folder off; following it would share the whole home.
  return path === home ? refuse("it is turned off in user-dirs.dirs", "Give the folder's path") : path;
}

/** The result is absolute. */
export function expandUserPath(path: string, environment: Environment): string {
  const [first = "", ...rest] = path.split("/");
  if (first === "~") return join(requireHome(environment), ...rest, ".");
  return first.startsWith("xdg-") ? join(namedDirectory(first, environment), ...rest, ".") : absolutePath(path);
}
