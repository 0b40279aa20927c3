// Players move a game's saves to a folder that they sync or back up, and leave a link in the game's directory.

import type { Share } from "../../game-container/settings.ts";
import { listIfPresent, realPath } from "../../sys/files.ts";
import { withoutPathCheck } from "../../sys/path-check.ts";
import { isWithin, join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { isDirectory } from "../../sys/status.ts";
import { gameFolderOf } from "../homes/game-folder.ts";
import { placeInHome } from "../homes/location.ts";

/** The folders of the home to which the links at the top of `directory` lead. */
export async function linkedFolders(directory: string, environment: Environment): Promise<Share[]> {
  const links = listIfPresent(directory).filter(({ type }) => type === "symlink");
  if (links.length === 0) return [];
  const { belongsToOtherProgram } = await import("../homes/not-saves.ts");
  const own = realPath(directory) ?? directory;
  return links.flatMap(({ name }): Share[] => {
    const path = join(directory, name);
    // The game uses what its own directory links to, so a slow mount is waited for.
    const real = withoutPathCheck(() => (isDirectory(path) ? realPath(path) : undefined));
    const place = real === undefined || isWithin(real, own) ? undefined : placeInHome(real, environment);
    const isOneFolder = place !== undefined && gameFolderOf(place) !== undefined && !belongsToOtherProgram(place);
    return isOneFolder ? [{ path, access: "rw" }] : [];
  });
}
