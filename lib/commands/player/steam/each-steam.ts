// Work that is done for the host's Steam and for Flatpak's, where neither may hold the other up.
import { VesselError } from "../../../cli/errors.ts";
import { log, print } from "../../../cli/log.ts";
import type { SteamContext } from "../../../steam/contexts.ts";

export const STEAM_NAMES = { native: "Native Steam", flatpak: "Flatpak's Steam" } as const;

/** Gives whether all went well. A native Steam that is the only one needs no heading. */
export async function forEachSteam(
  contexts: readonly SteamContext[],
  work: (context: SteamContext) => Promise<boolean>,
): Promise<boolean> {
  const results: boolean[] = [];
  for (const context of contexts) {
    if (contexts.length > 1 || context.flatpak) print(`${results.length > 0 ? "\n" : ""}${STEAM_NAMES[context.kind]}:`);
    try {
      results.push(await work(context));
    } catch (error) {
      if (contexts.length === 1 || !(error instanceof VesselError)) throw error;
      log.error(error.remedy ? `${error.message}\n${error.remedy}` : error.message);
      results.push(false);
    }
  }
  return !results.includes(false);
}
