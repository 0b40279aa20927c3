import type { CommandEntry } from "../../cli/command.ts";
import { pressureVesselPrograms } from "../../cli/version.ts";

export const GAME_COMMANDS: readonly CommandEntry[] = [
  {
    name: "adverb",
    summary: "Supervise a command: locks, descriptors, preloads, locales",
    upstream: pressureVesselPrograms("pressure-vessel-adverb", "pv-adverb"),
    load: () => import("./adverb.ts"),
  },
];
