import type { CommandEntry } from "../../cli/command.ts";

export const PLAYER_COMMANDS: readonly CommandEntry[] = [];
