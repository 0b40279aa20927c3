import { VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { close, O_CREAT, O_NOFOLLOW, O_RDWR, open } from "../../sys/descriptors.ts";
import { tryLock } from "../../sys/locks.ts";
import { join } from "../../sys/paths.ts";

/** Two overlays on one write layer would damage it. The lock lasts while the descriptor is open. */
export function lockLayer(layer: string): number {
  const lock = open(join(layer, "lock"), O_RDWR | O_CREAT | O_NOFOLLOW, 0o600);
  if (tryLock(lock, "exclusive")) return lock;
  close(lock);
  throw new VesselError(`Cannot use ${quote(layer)}: the game is already running with its mods`, {
    code: "GAME_RUNNING",
    remedy: 'Quit it, or stop it with "vessel stop"',
  });
}
