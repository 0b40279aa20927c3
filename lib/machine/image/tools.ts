// The host's programs that own a format: fsck, cryptsetup and openssl.
import { commandPaths } from "../../plan/command.ts";
import { type ProgramResult, SYSTEM_PATH } from "../../plan/programs.ts";
import { canAccess } from "../../sys/status.ts";

const QUOTED_LINES = 4;

export function hasProgram(name: string): boolean {
  return commandPaths(name, SYSTEM_PATH).some((path) => canAccess(path, "execute"));
}

/** The end of what a failed program printed, on one line. */
export function lastWords({ output, errors, status }: ProgramResult): string {
  const lines = `${output}\n${errors}`.split("\n").map((line) => line.trim());
  return lines.filter(Boolean).slice(-QUOTED_LINES).join(" ") || `exit status ${status}`;
}
