import type { CommandEntry } from "../cli/command.ts";
import { GAME_COMMANDS } from "./game/index.ts";
import { LAUNCHER_COMMANDS } from "./launcher/index.ts";
import { MACHINE_COMMANDS } from "./machine/index.ts";
import { PLAYER_COMMANDS } from "./player/index.ts";

export const COMMANDS: readonly CommandEntry[] = [
  ...PLAYER_COMMANDS,
  ...GAME_COMMANDS,
  ...LAUNCHER_COMMANDS,
  ...MACHINE_COMMANDS,
];
