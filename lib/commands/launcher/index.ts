import type { CommandEntry } from "../../cli/command.ts";
import { pressureVesselPrograms } from "../../cli/version.ts";
import { NEW_CLIENT, NEW_LAUNCHER, OLD_CLIENT, OLD_LAUNCHER } from "./program-names.ts";

export const LAUNCHER_COMMANDS: readonly CommandEntry[] = [
  {
    name: "launcher",
    summary: "Run a server that starts commands, usually in a game's container",
    upstream: pressureVesselPrograms(OLD_LAUNCHER, NEW_LAUNCHER),
    load: () => import("./launcher.ts"),
  },
  {
    name: "launch",
    summary: "Run a command through a launcher, or through Flatpak",
    upstream: pressureVesselPrograms(OLD_CLIENT, NEW_CLIENT),
    load: () => import("./launch.ts"),
  },
  {
    name: "launcher-interface",
    summary: "Run a command under a launcher if Steam's launch options ask for one",
    upstream: pressureVesselPrograms("steam-runtime-launcher-interface-0"),
    load: () => import("./launcher-interface.ts"),
  },
];
