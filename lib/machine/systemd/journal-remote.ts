// --forward-journal: the container's journald connects to a socket of ours, and systemd-journal-remote stores what it sends.

import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { commandSteps } from "../../plan/command.ts";
import { startPlanOrThrow } from "../../plan/helper.ts";
import type { JournalAction } from "../../plan/host-actions.ts";
import type { Place } from "../../plan/places.ts";
import { openProcess, waitForChild } from "../../sys/children.ts";
import {
  AT_FDCWD,
  close,
  closing,
  descriptorPath,
  O_PATH,
  open,
  POLLIN,
  STDERR,
  STDIN,
  STDOUT,
} from "../../sys/descriptors.ts";
import type { EventLoop } from "../../sys/event-loop.ts";
import { absolutePath, createFile, MEBIBYTE, makeDirectories, readFile } from "../../sys/files.ts";
import { dirname, join } from "../../sys/paths.ts";
import { hasInputWithin } from "../../sys/polling.ts";
import type { Environment } from "../../sys/self.ts";
import { acceptConnection, listenOn } from "../../sys/sockets.ts";
import { ACCESS, canAccess } from "../../sys/status.ts";
import { syscall } from "../../sys/syscall.ts";

const PROGRAM_PATHS = ["/usr/lib/systemd/systemd-journal-remote", "/lib/systemd/systemd-journal-remote"];
const SETTINGS_VARIABLE = "SYSTEMD_JOURNAL_REMOTE_CONFIG_FILE";
const SUFFIX = ".journal";
const ACTION = "Cannot forward the journal";
const CODE = "JOURNAL_FORWARDING_FAILED";
const LARGEST_PROGRAM = 64 * MEBIBYTE;
/** A container must not be able to fill the host with processes. */
const MOST_RECEIVERS = 4;

export interface JournalForwarding {
  /** A .journal file, or a directory. */
  readonly path: string;
  readonly machineName: string;
  /** By their names in journal-remote.conf(5). */
  readonly limits: Readonly<Record<string, bigint | number | undefined>>;
}

function findProgram(needsSettings: boolean): string {
  const program = PROGRAM_PATHS.find((path) => canAccess(path, "execute"));
  if (!program)
    throw new VesselError(`${ACTION}: systemd-journal-remote is not installed`, {
      code: CODE,
      remedy: "Install the package of that name",
    });
  // An older one would ignore the variable without a word.
  if (!needsSettings || readFile(program, LARGEST_PROGRAM).includes(SETTINGS_VARIABLE)) return program;
  throw new VesselError(`${ACTION}: this systemd-journal-remote is too old to be given limits`, {
    code: CODE,
    remedy: "Remove the --forward-journal- limits, and set them in /etc/systemd/journal-remote.conf",
  });
}

export function planJournalForwarding(
  { path, machineName, limits }: JournalForwarding,
  directory: Place,
): JournalAction {
  const lines = Object.entries(limits).flatMap(([key, value]) => (value === undefined ? [] : [`${key}=${value}`]));
  const output = absolutePath(path.endsWith(SUFFIX) ? path : join(path, `remote-${machineName}${SUFFIX}`));
  return { op: "forward-journal", directory, program: findProgram(lines.length > 0), output, limits: lines };
}

function settingsVariables({ limits }: JournalAction, newDirectory: () => string): [string, string][] {
  if (limits.length === 0) return [];
  const path = join(newDirectory(), "journal-remote.conf");
  createFile(path, ["[Remote]", ...limits, ""].join("\n"), 0o600);
  return [[SETTINGS_VARIABLE, path]];
}

function listenIn(directory: string): number {
  // The directory's own path may be too long for a socket's address.
  return closing(open(directory, O_PATH), (fd) => {
    const path = `${descriptorPath(fd)}/socket`;
    const listener = listenOn(path);
    syscall("fchmodat", AT_FDCWD, path, 0o666);
    return listener;
  });
}

/** The receiver ends when the container closes the connection. */
function startReceiver({ program, output }: JournalAction, connection: number, environment: Environment): number {
  const argv = [program, "--split-mode=none", `--output=${output}`, "-"];
  const moves = [
    { from: connection, to: STDIN },
    { from: STDERR, to: STDOUT },
  ];
  return startPlanOrThrow({
    steps: [{ op: "new-session" }, ...commandSteps({ argv, environment, moves })],
    failureStatus: 1,
  });
}

/** `directory` is where we find the action's. The cleanup waits until all that was sent has been stored. */
export function receiveJournal(
  action: JournalAction,
  directory: string,
  newDirectory: () => string,
  loop: EventLoop,
  cleanup: Cleanup,
): void {
  attempt(`${ACTION} to ${quote(action.output)}`, { code: CODE }, () => {
    makeDirectories(dirname(action.output));
    syscall("faccessat", AT_FDCWD, dirname(action.output), ACCESS.write);
    const environment = new Map([["SYSTEMD_LOG_LEVEL", "warning"], ...settingsVariables(action, newDirectory)]);
    const listener = cleanup.closeLater(listenIn(directory));
    const receivers = new Map<number, number>();
    const reap = (pid: number, pidfd: number): void => {
      loop.unwatch(pidfd);
      close(pidfd);
      waitForChild(pid);
      receivers.delete(pid);
    };
    const accept = (): void =>
      closing(acceptConnection(listener), (connection) => {
        if (receivers.size >= MOST_RECEIVERS) return;
        const pid = startReceiver(action, connection, environment);
        const pidfd = openProcess(pid);
        receivers.set(pid, pidfd);
        loop.watch(pidfd, POLLIN, () => reap(pid, pidfd));
      });
    loop.watch(listener, POLLIN, accept);
    cleanup.defer(() => {
      loop.unwatch(listener);
      // A short run may have ended before its connection was accepted.
      if (hasInputWithin(listener, 0)) accept();
      for (const [pid, pidfd] of receivers) reap(pid, pidfd);
    });
  });
}
