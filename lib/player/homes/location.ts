// Where a file of the real home has its place in a private one.

import { requireHome } from "../../game-container/home.ts";
import { realPath } from "../../sys/files.ts";
import { isWithin, join, relative } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { USER_DIRECTORIES, userDirectory } from "../../sys/user.ts";

const KINDS = ["cache", "config", "data", "state"] as const;

/**
 * A path relative to the private home, or `undefined` for one that no home holds.
 * The player may have moved the XDG directories, but a private home has them in the usual places.
 */
export function placeInHome(path: string, environment: Environment): string | undefined {
  const home = requireHome(environment);
  const bases = [
    ...KINDS.map((kind) => ({ real: userDirectory(environment, kind) ?? home, inHome: USER_DIRECTORIES[kind].inHome })),
    { real: home, inHome: "." },
    { real: realPath(home) ?? home, inHome: "." },
  ];
  const base = bases.find(({ real }) => isWithin(path, real));
  return base && join(base.inHome, relative(base.real, path));
}
