// Tells the player why a game has not started. "vessel run" has a standby process run this as a command.

import { defineCommand } from "../../cli/command.ts";
import { steamAppId } from "../../player/run/launch.ts";
import { notify } from "../../player/run/notification.ts";
import { decode } from "../../sys/bytes.ts";
import { readToEnd, STDIN } from "../../sys/descriptors.ts";
import { MEBIBYTE, readTextIfPresent } from "../../sys/files.ts";
import type { Environment } from "../../sys/self.ts";
import { STATUSES } from "./listing.ts";
import { knownGames } from "./steam/shared.ts";

const LARGEST_LOG = 32 * MEBIBYTE;
const NO_CAUSE = "A program or a library that it needs is missing, or cannot be run";
/** Vessel's own lines, and the loader's complaint of the overlay for the other word size. */
const NO_NEWS = /^(Vessel \d|Command: |vessel run: |ERROR: ld\.so: object |\s*$)/;

export function notifyOfFailure(cause: string, logPath: string | undefined, environment: Environment): void {
  const appId = steamAppId(environment);
  const title = appId && knownGames(environment).find((game) => game.appId === appId)?.name;
  notify(`${title ?? "The game"} did not start`, logPath ? `${cause}\nLog: ${logPath}` : cause, environment);
}

function lastWords(logPath: string | undefined): string | undefined {
  const lines = (logPath && readTextIfPresent(logPath, LARGEST_LOG))?.split("\n") ?? [];
  return lines.findLast((line) => !NO_NEWS.test(line));
}

export const command = defineCommand({
  usage: "[LOG]",
  description: "Shows the failure on standard input, or else the end of LOG, in a desktop notification.",
  options: { cause: { flag: "--cause", value: "TEXT", help: "Show TEXT instead of the end of LOG" } },
  statuses: STATUSES,
  run({ options, operands: [logPath] }, { environment }) {
    const told = decode(readToEnd(STDIN, MEBIBYTE)).trim().replace(/\n\s+/g, "\n");
    notifyOfFailure(told || (options.cause ?? lastWords(logPath) ?? NO_CAUSE), logPath, environment);
    return 0;
  },
});
