import { defineCommand } from "../../../cli/command.ts";
import { print } from "../../../cli/log.ts";
import { printable } from "../../../cli/quote.ts";
import { lastingProgram, prefixOf } from "../../../player/install/manifest.ts";
import { profilesFile } from "../../../player/places.ts";
import { findGames, selectGame } from "../../../steam/games.ts";
import { requireNativeInstallations } from "../../../steam/installations.ts";
import { RUN_OPTIONS } from "../../../steam/run-options.ts";
import { enabling } from "../../../steam/switch.ts";
import type { Environment } from "../../../sys/self.ts";
import { STATUSES } from "../listing.ts";
import {
  accountTargets,
  isChange,
  requireSelection,
  SWITCH_OPTIONS,
  SWITCH_USAGE,
  switchAndReport,
  warnOf,
} from "./shared.ts";

function adviceOnSaves(appId: string, environment: Environment): string {
  return `
Each enabled game starts with a home of its own, which is empty at first. Your
existing saves stay in your real home, where the game no longer looks. To copy them in:

  vessel home adopt ${appId} ~/.local/share/FOLDER

Steam Cloud syncs saves in your real home. For a game that uses it, share the
folder instead of copying it. In ${printable(profilesFile(environment))}:

  [app.${appId}]
  share = ["~/.local/share/FOLDER"]

Games that run with Proton keep their saves in Steam's library, and need neither.`;
}

export const command = defineCommand({
  usage: SWITCH_USAGE,
  description: `Makes Steam start games through Vessel, by adding "vessel run" to their launch options. Options that
    are there keep their meaning, and nothing else in Steam's file changes. Steam must be closed.

    NAME is a game's title, or a part that no other title has.`,
  options: { ...SWITCH_OPTIONS, container: RUN_OPTIONS.container },
  statuses: STATUSES,
  run(parsed, { environment, self }) {
    requireSelection(parsed);
    const { options, operands } = parsed;
    const installations = requireNativeInstallations(environment, warnOf, options.steamRoot);
    const installed = installations.flatMap((installation) => findGames(installation, warnOf));
    const games = options.all ? installed : operands.map((wanted) => selectGame(installed, wanted));
    const chosen = new Set(games.map(({ appId }) => appId));
    const targets = accountTargets(installations, options.account).map((target) => {
      const own = installed.filter(
        ({ appId, steamRoot }) => steamRoot === target.installation.root && chosen.has(appId),
      );
      return { ...target, appIds: own.map(({ appId }) => appId) };
    });

    const program = lastingProgram(self, environment);
    const isDryRun = options.dryRun ?? false;
    const outcomes = switchAndReport(
      { targets, direction: enabling(program, { container: options.container }), games, isDryRun },
      environment,
    );
    const changed = outcomes.find(isChange);
    if (games.length === 0) print("Steam has no games installed.");
    if (changed && !isDryRun) print(adviceOnSaves(changed.appId, environment));
    if (changed && !prefixOf(program[0] ?? "")) {
      print(
        `\nThe options name ${printable(program.join(" "))}, so it must stay there. "vessel install" gives it a lasting place.`,
      );
    }
    return !options.all && outcomes.some(({ obstacle }) => obstacle) ? STATUSES.failure : 0;
  },
});
