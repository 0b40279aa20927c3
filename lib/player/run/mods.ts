// Mods are laid over the game's directory. What the game writes there goes to a layer of its own, and is kept.

import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { requireHome } from "../../container/home.ts";
import type { Layers } from "../../container/settings.ts";
import { makeDirectories, realPath, workingDirectory } from "../../sys/files.ts";
import { join } from "../../sys/path-names.ts";
import { isWithin } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { isDirectory } from "../../sys/status.ts";
import { absoluteVariable } from "../../sys/user.ts";
import { lockLayer } from "../homes/layer-lock.ts";
import { layersDirectory } from "../places.ts";
import type { Choices } from "../profiles/choices.ts";
import { expandUserPath } from "../user-paths.ts";

const FAILED = "LAYERS_FAILED";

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
  throw new VesselError(`Cannot lay mods over ${quote(target)}: it holds your home`, {
    code: FAILED,
    remedy: "Name the game's own directory with --game-directory",
  });
}

export function describeLayers(key: string, choices: Choices, environment: Environment): Layers {
  const target = gameDirectory(choices, environment);
  const mods = choices.mod.map((path) => realDirectory(expandUserPath(path, environment), "mod"));
  const nested = mods.find((mod) => isWithin(mod, target) || isWithin(target, mod));
  if (nested !== undefined) {
    throw new VesselError(`Cannot use the mod ${quote(nested)}: it overlaps the game's directory ${quote(target)}`, {
      code: FAILED,
      remedy: "Move the mod to a directory of its own, outside the game's",
    });
  }
  const layer = join(layersDirectory(environment), key);
  return { target, lower: [...new Set(mods.reverse())], upper: join(layer, "upper"), work: join(layer, "work") };
}

/** Returns a lock to hold while the game runs. */
export function prepareLayers({ upper, work }: Layers): number {
  const layer = join(upper, "..");
  return attempt(`Cannot prepare ${quote(layer)} for the game's writes`, { code: FAILED }, () => {
    makeDirectories(work, 0o700);
    makeDirectories(upper);
    return lockLayer(layer);
  });
}
