import type { CommandEntry } from "../../cli/command.ts";

export const PLAYER_COMMANDS: readonly CommandEntry[] = [
  { name: "run", summary: "Start a game with a home of its own and its profile", load: () => import("./run.ts") },
  {
    name: "replace-valve",
    summary: "Start a game's container for Valve's entry script",
    hidden: true,
    load: () => import("../game/replace-valve.ts"),
  },
  {
    name: "report-failure",
    summary: "Show why a game did not start",
    hidden: true,
    load: () => import("./report-failure.ts"),
  },
  { name: "install", summary: "Copy Vessel to a lasting place", load: () => import("./install.ts") },
  { name: "uninstall", summary: "Undo the installation and the launch options", load: () => import("./uninstall.ts") },
  { name: "steam games", summary: "List the installed games", load: () => import("./steam/games.ts") },
  { name: "steam enable", summary: "Make Steam start games through Vessel", load: () => import("./steam/enable.ts") },
  { name: "steam disable", summary: "Restore games' launch options", load: () => import("./steam/disable.ts") },
  { name: "home list", summary: "List the private homes and their sizes", load: () => import("./home/list.ts") },
  { name: "home path", summary: "Print where a game's home is", load: () => import("./home/path.ts") },
  { name: "home adopt", summary: "Copy existing saves into a game's home", load: () => import("./home/adopt.ts") },
  { name: "home export", summary: "Copy a game's saves to your real home", load: () => import("./home/export.ts") },
  { name: "home remove", summary: "Delete a game's home", load: () => import("./home/remove.ts") },
  { name: "ps", summary: "List running games and machines", load: () => import("./ps.ts") },
  { name: "enter", summary: "Run a command in a running game or machine", load: () => import("./enter.ts") },
  { name: "stop", summary: "End a running game or machine", load: () => import("./stop.ts") },
  { name: "doctor", summary: "Check this system, and say how to mend it", load: () => import("./doctor.ts") },
  {
    name: "cache",
    aliases: ["cache list", "cache show"],
    summary: "Show the cache",
    load: async () => ({ command: (await import("./cache.ts")).show }),
  },
  {
    name: "cache clear",
    summary: "Empty the cache",
    load: async () => ({ command: (await import("./cache.ts")).clear }),
  },
];
