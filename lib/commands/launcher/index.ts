import type { CommandEntry } from "../../cli/command.ts";

export const LAUNCHER_COMMANDS: readonly CommandEntry[] = [];
