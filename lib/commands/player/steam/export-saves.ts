// Before a game stops starting through Vessel, its progress is brought to where it will then look.

import { print } from "../../../cli/log.ts";
import type { OptionTable } from "../../../cli/options.ts";
import { printable } from "../../../cli/quote.ts";
import { exportHome } from "../../../player/homes/export.ts";
import { keysWithData } from "../../../player/homes/inventory.ts";
import { appIdOfGameId } from "../../../player/places.ts";
import { choicesResolver } from "../../../player/saves/survey.ts";
import { requireSteamClosed } from "../../../steam/client.ts";
import type { InstalledGame } from "../../../steam/games.ts";
import { type Direction, previewSwitch, type SwitchTarget } from "../../../steam/switch.ts";
import type { Environment } from "../../../sys/self.ts";
import { isChange } from "./shared.ts";

export const EXPORT_OPTION = {
  export: {
    flag: "--export",
    opposite: "--no-export",
    help: "Copy saves from the private homes to your real one (the default)",
  },
} as const satisfies OptionTable;

export interface SaveExport {
  readonly targets: readonly SwitchTarget[];
  readonly direction: Direction;
  /** For their titles. */
  readonly games: readonly InstalledGame[];
  /** Which homes are exported besides those of the games whose options change. */
  readonly includes: (key: string) => boolean;
  readonly isDryRun: boolean;
}

/** It throws if a home cannot be exported. The game then keeps its launch options, and so its saves. */
export async function exportSaves(saveExport: SaveExport, environment: Environment): Promise<void> {
  const { targets, direction, games, includes, isDryRun } = saveExport;
  const outcomes = previewSwitch(targets, direction);
  for (const { installation, account } of isDryRun ? [] : targets) {
    if (outcomes.some((outcome) => outcome.account === account && isChange(outcome)))
      requireSteamClosed(installation, environment);
  }
  const choicesOf = await choicesResolver(environment);
  const leaving = outcomes.filter((outcome) => isChange(outcome) || includes(outcome.appId));
  const inUse = new Set(leaving.map(({ appId, before }) => choicesOf(appId, before).name ?? appId));
  for (const key of new Set(
    keysWithData(environment).map((each) => (/^\d+$/.test(each) ? appIdOfGameId(each) : each)),
  )) {
    const sentences = inUse.has(key) || includes(key) ? exportHome(key, environment, { isDryRun }) : [];
    const title = games.find(({ appId }) => appId === key)?.name ?? key;
    if (sentences.length > 0) print([`Saves of ${printable(title)}:`, ...sentences].join("\n  "));
  }
}
