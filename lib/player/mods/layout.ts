// The directories that a launch with mods involves.

import { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { requireHome } from "../../game-container/home.ts";
import { realPath, workingDirectory } from "../../sys/files.ts";
import { isWithin, join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { isDirectory } from "../../sys/status.ts";
import { absoluteVariable } from "../../sys/user.ts";
import { modLayer } from "../places.ts";
import type { Choices } from "../profiles/choices.ts";
import { expandUserPath } from "../user-paths.ts";

export const FAILED = "LAYERS_FAILED";

export interface ModLayout {
  /** The game's directory. */
  readonly target: string;
  /** Topmost first. */
  readonly mods: readonly string[];
  /** Holds all that is stored for this game's mods. */
  readonly layer: string;
  /** In the layer: what the game has written. */
  readonly upper: string;
}

/** Going on without a mod could cost the player a save that depends on it. */
function realDirectory(path: string, role: string): string {
  const real = realPath(path);
  if (real !== undefined && isDirectory(real)) return real;
  const cause = real === undefined ? "it does not exist" : "it is not a directory";
  const remedy = real === undefined ? "Check the path" : "If it is an archive, unpack it";
  throw new VesselError(`Cannot use the ${role} ${quote(path)}: ${cause}`, { code: FAILED, remedy });
}

function gameDirectory({ gameDirectory: chosen }: Choices, environment: Environment): string {
  const usual = absoluteVariable(environment, "STEAM_COMPAT_INSTALL_PATH");
  const target = realDirectory(
    chosen ? expandUserPath(chosen, environment) : (usual ?? workingDirectory()),
    "game directory",
  );
  if (!isWithin(realPath(requireHome(environment)) ?? "", target)) return target;
  throw new VesselError(`Cannot apply mods to ${quote(target)}: it contains your home`, {
    code: FAILED,
    remedy: "Give the game's own directory with --game-directory",
  });
}

export function layoutOf(key: string, choices: Choices, environment: Environment): ModLayout {
  const target = gameDirectory(choices, environment);
  const mods = choices.mod.map((path) => realDirectory(expandUserPath(path, environment), "mod"));
  const nested = mods.find((mod) => isWithin(mod, target) || isWithin(target, mod));
  if (nested !== undefined) {
    throw new VesselError(`Cannot use the mod ${quote(nested)}: it overlaps the game's directory ${quote(target)}`, {
      code: FAILED,
      remedy: "Move the mod to a separate directory outside the game's directory",
    });
  }
  const layer = modLayer(environment, key);
  return { target, mods: [...new Set(mods.reverse())], layer, upper: join(layer, "upper") };
}

/** For paths relative to the game's directory, which is itself "". */
export function below(directory: string, name: string): string {
  return directory === "" ? name : `${directory}/${name}`;
}

export function isAtOrBelow(path: string, directory: string): boolean {
  return directory === "" || path === directory || path.startsWith(`${directory}/`);
}

/** It exists only while the layer holds copies of the game's files. */
export function ledgerPath(layer: string): string {
  return join(layer, "copies.json");
}
