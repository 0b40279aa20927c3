// With PROTON_LOG=1, Proton writes ~/steam-GAMEID.log, and every guide sends the player there.

import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { requireHome } from "../../game-container/home.ts";
import { isSystemError } from "../../sys/errno.ts";
import { makeSymlink, readLink, realPath, replaceAtomically } from "../../sys/files.ts";
import { join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";

/**
 * Proton deletes the last log before it writes the next, which a mount would forbid. So the log is written in the
 * private home, and a link takes the place of the last one in the real home.
 */
export function linkProtonLog(privateHome: string, appId: string | undefined, environment: Environment): void {
  const home = requireHome(environment);
  const gameId = environment.get("SteamGameId") ?? appId ?? "";
  const directory = environment.get("PROTON_LOG_DIR");
  if (!/^\d+$/.test(gameId) || (directory && realPath(directory) !== realPath(home))) return;
  const name = `steam-${gameId}.log`;
  const [link, target] = [join(home, name), join(privateHome, name)];
  try {
    if (readLink(link) !== target) replaceAtomically(link, (temporary) => makeSymlink(target, temporary));
  } catch (error) {
    if (!isSystemError(error)) throw error;
    log.warning(`Cannot link ${quote(link)} to Proton's log, which is ${quote(target)}: ${error.message}`);
  }
}
