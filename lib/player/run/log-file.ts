// Steam shows the player no standard error, so each launch leaves a log.

import { copyLogTo, log } from "../../cli/log.ts";
import { printable, quote, shellWord } from "../../cli/quote.ts";
import { VERSION } from "../../cli/version.ts";
import type { Step } from "../../plan/steps.ts";
import {
  AT_FDCWD,
  O_APPEND,
  O_CREAT,
  O_NOFOLLOW,
  O_NONBLOCK,
  O_WRONLY,
  open,
  STDERR,
  writeAll,
} from "../../sys/descriptors.ts";
import { isSystemError } from "../../sys/errno.ts";
import { MEBIBYTE, makeDirectories } from "../../sys/files.ts";
import { join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { trySyscall } from "../../sys/syscall.ts";
import { isTerminal } from "../../sys/terminal.ts";
import { logsDirectory } from "../places.ts";

const KEPT_LOGS = 5;
const LARGEST_OUTPUT = 16 * MEBIBYTE;
const UNNAMED = "unnamed";

export interface LogFile {
  readonly path: string;
  readonly fd: number;
}

let current: LogFile | undefined;

export function currentLog(): LogFile | undefined {
  return current;
}

function openNewest(directory: string, key: string): LogFile {
  const pathOf = (age: number): string => join(directory, age === 0 ? `${key}.log` : `${key}.log.${age}`);
  makeDirectories(directory, 0o700);
  // ext4 starts to write a file out when a rename replaces another, which the launch would wait for.
  trySyscall("unlinkat", AT_FDCWD, pathOf(KEPT_LOGS - 1), 0);
  for (let age = KEPT_LOGS - 1; age > 0; age--)
    trySyscall("renameat2", AT_FDCWD, pathOf(age - 1), AT_FDCWD, pathOf(age), 0);
  return { path: pathOf(0), fd: open(pathOf(0), O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW | O_NONBLOCK, 0o600) };
}

/** From here on, Vessel's messages go to the log too. A launch goes ahead without one. */
export function startLog(key: string | undefined, command: readonly string[], environment: Environment): void {
  const directory = logsDirectory(environment);
  try {
    const file = openNewest(directory, key ?? UNNAMED);
    const commandLine = printable(command.map(shellWord).join(" "));
    writeAll(file.fd, `Vessel ${VERSION}, ${new Date().toISOString()}, pid ${process.pid}\nCommand: ${commandLine}\n`);
    copyLogTo(file.fd);
    current = file;
  } catch (error) {
    if (!isSystemError(error)) throw error;
    log.warning(`Cannot write a log in ${quote(directory)}: ${error.message}`);
  }
}

/** A terminal is left as it is: the player sees it, and the game may need it to be one. */
export function outputCopySteps(): Step[] {
  if (current === undefined || isTerminal(STDERR)) return [];
  const notice = `[Output was dropped here, to keep the log within ${LARGEST_OUTPUT / MEBIBYTE} MiB]\n`;
  return [
    {
      op: "tee",
      log: current.fd,
      limit: LARGEST_OUTPUT,
      notice,
      failure: { severity: "warning", action: "Cannot log the game's output" },
    },
  ];
}
