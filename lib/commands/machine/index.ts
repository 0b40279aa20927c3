import type { CommandEntry } from "../../cli/command.ts";

export const MACHINE_COMMANDS: readonly CommandEntry[] = [];
