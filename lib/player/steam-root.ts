// The Steam that has started this game.

import { requireHome } from "../game-container/home.ts";
import { join } from "../sys/paths.ts";
import type { Environment } from "../sys/self.ts";
import { exists } from "../sys/status.ts";
import { absoluteVariable } from "../sys/user.ts";

export function steamRootOf(environment: Environment): string {
  const named = absoluteVariable(environment, "STEAM_COMPAT_CLIENT_INSTALL_PATH");
  const links = [".steam/root", ".steam/steam", ".local/share/Steam"].map((path) =>
    join(requireHome(environment), path),
  );
  return named ?? links.find(exists) ?? links[0] ?? "";
}
