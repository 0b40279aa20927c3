import type { CommandEntry } from "../../cli/command.ts";
import { pressureVesselPrograms } from "../../cli/version.ts";

export const GAME_COMMANDS: readonly CommandEntry[] = [
  {
    name: "wrap",
    summary: "Run a command in a new game container",
    upstream: pressureVesselPrograms("pressure-vessel-wrap"),
    load: () => import("./wrap.ts"),
  },
  {
    name: "unruntime",
    summary: "Like wrap, for a command that Steam has started",
    upstream: pressureVesselPrograms("pressure-vessel-unruntime"),
    load: () => import("./unruntime.ts"),
  },
  {
    name: "adverb",
    summary: "Run a command with locks, preloaded libraries or generated locales",
    upstream: pressureVesselPrograms("pressure-vessel-adverb", "pv-adverb"),
    load: () => import("./adverb.ts"),
  },
  {
    name: "open-link",
    summary: "Open a link outside a game's container",
    hidden: true,
    load: () => import("./open-link.ts"),
  },
  {
    name: "signal-tree",
    summary: "Signal all processes of a command for the library",
    hidden: true,
    load: () => import("./signal-tree.ts"),
  },
];
