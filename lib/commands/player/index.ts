import type { CommandEntry } from "../../cli/command.ts";

export const PLAYER_COMMANDS: readonly CommandEntry[] = [
  {
    name: "run",
    summary: "Start a game with a private home directory and its profile",
    load: () => import("./run.ts"),
  },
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
  { name: "install", summary: "Install Vessel for the current user", load: () => import("./install.ts") },
  {
    name: "uninstall",
    summary: "Remove Vessel and restore Steam's launch options",
    load: () => import("./uninstall.ts"),
  },
  { name: "steam games", summary: "List the installed games", load: () => import("./steam/games.ts") },
  { name: "steam enable", summary: "Make Steam start games through Vessel", load: () => import("./steam/enable.ts") },
  {
    name: "steam disable",
    summary: "Make Steam start games without Vessel again",
    load: () => import("./steam/disable.ts"),
  },
  { name: "home list", summary: "List the private homes and their sizes", load: () => import("./home/list.ts") },
  { name: "home path", summary: "Print the path of a game's private home", load: () => import("./home/path.ts") },
  {
    name: "home adopt",
    summary: "Copy existing saves into a game's private home",
    load: () => import("./home/adopt.ts"),
  },
  { name: "home export", summary: "Copy a game's saves to your real home", load: () => import("./home/export.ts") },
  { name: "home remove", summary: "Delete a game's private home", load: () => import("./home/remove.ts") },
  { name: "ps", summary: "List running games and machines", load: () => import("./ps.ts") },
  { name: "enter", summary: "Run a command in a running game or machine", load: () => import("./enter.ts") },
  { name: "stop", summary: "Stop a running game or machine", load: () => import("./stop.ts") },
  { name: "doctor", summary: "Check this system for problems and suggest fixes", load: () => import("./doctor.ts") },
  {
    name: "cache",
    aliases: ["cache list", "cache show"],
    summary: "List the contents of the cache",
    load: async () => ({ command: (await import("./cache.ts")).show }),
  },
  {
    name: "cache clear",
    summary: "Empty the cache",
    load: async () => ({ command: (await import("./cache.ts")).clear }),
  },
];
