// Runs one command through a service, and stays with it until it ends.
import { VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import type { Connection, MethodCall } from "../../dbus/connection.ts";
import { attemptOnBus, isBusError } from "../../dbus/errors.ts";
import { asNumber } from "../../dbus/values.ts";
import type { WaitStatus } from "../../sys/children.ts";
import { close, STDERR, STDIN, STDOUT } from "../../sys/descriptors.ts";
import { isSystemError } from "../../sys/errno.ts";
import { terminalDevice } from "../../sys/terminal-control.ts";
import type { Bridge } from "./bridge.ts";
import { SignalForwarder } from "./forwarding.ts";
import { type LaunchCallOptions, prepareLaunch } from "./launch-call.ts";
import { type Remote, watchRemote } from "./remote.ts";

export interface RemoteCommandOptions extends LaunchCallOptions {
  /** Tried in order. The empty one is the service's own. */
  readonly directories: readonly string[];
  /** Those above 2 that the command is to have. */
  readonly descriptors: readonly number[];
  readonly bridgesTerminals: boolean;
  /** Our exit status if the command's is never learnt. */
  readonly unknownStatus: number;
  /** Called with the command's pid, once it runs. */
  onStarted?(pid: number): void;
  /** Takes the signals that may end the command, in place of the service. */
  readonly deliver?: (signal: number) => void;
}

const FOREVER = Number.POSITIVE_INFINITY;
const LARGEST_WAIT_STATUS = 0xffff;
/** In the low bits of a wait status this marks a process that has stopped or continued. */
const NOT_ENDED = 0x7f;

async function openBridges({ connection }: Remote, numbers: readonly number[]): Promise<Bridge[]> {
  const devices = new Map<number, number>();
  for (const fd of numbers) {
    const device = terminalDevice(fd);
    if (device !== undefined) devices.set(fd, device);
  }
  try {
    return devices.size > 0 ? (await import("./bridge.ts")).bridgeTerminals(connection.loop, devices) : [];
  } catch (error) {
    if (!isSystemError(error)) throw error;
    log.warning(`Cannot open a pseudo-terminal, so the command has no job control: ${error.message}`);
    return [];
  }
}

/** A bad directory has no error of its own, but nothing was started, so another try is safe. */
function launchInAny(
  connection: Connection,
  callFor: (directory: string) => MethodCall,
  directories: readonly string[],
): number {
  const [directory = "", ...others] = directories;
  try {
    return asNumber(connection.call(callFor(directory), FOREVER)[0]);
  } catch (error) {
    if (others.length === 0 || !isBusError(error, "Failed")) throw error;
    log.debug(`Trying another directory after: ${error.message}`);
    return launchInAny(connection, callFor, others);
  }
}

function launch(remote: Remote, requested: RemoteCommandOptions, forwarded: ReadonlyMap<number, number>): number {
  try {
    return launchInAny(remote.connection, prepareLaunch(remote, requested, forwarded), requested.directories);
  } catch (cause) {
    if (!isBusError(cause)) throw cause;
    // Our own launcher answers with a whole sentence, and a remedy on the next line.
    const [first = "", ...rest] = cause.message.split("\n").map((line) => line.trim());
    const message = first.startsWith("Cannot ") ? first : `Cannot start the command: ${first}`;
    throw new VesselError(message, { code: "LAUNCH_FAILED", remedy: rest.join(" ") || undefined, cause });
  }
}

function awaitStatus(
  { connection }: Remote,
  reported: () => WaitStatus | undefined,
  unknownStatus: number,
): WaitStatus {
  const action = "Cannot learn how the command ended";
  const details = { code: "LAUNCHER_GONE", status: unknownStatus } as const;
  attemptOnBus(`${action}: the launcher is gone`, details, () =>
    connection.waitFor(() => reported() !== undefined, FOREVER),
  );
  const status = reported() ?? NOT_ENDED;
  if (status <= LARGEST_WAIT_STATUS && (status & NOT_ENDED) !== NOT_ENDED) return status;
  throw new VesselError(`${action}: 0x${status.toString(16)} is not a valid wait status`, {
    ...details,
    code: "STATUS_UNKNOWN",
  });
}

export async function runCommand(remote: Remote, requested: RemoteCommandOptions): Promise<WaitStatus> {
  const numbers = [STDIN, STDOUT, STDERR, ...requested.descriptors];
  const bridges = requested.bridgesTerminals ? await openBridges(remote, numbers) : [];
  const forwarded = new Map(numbers.map((fd) => [fd, bridges.find((each) => each.numbers.includes(fd))?.slave ?? fd]));
  const statuses = new Map<number, WaitStatus>();
  watchRemote(remote, ({ signature, body }) => {
    if (signature === "uu") statuses.set(asNumber(body[0]), asNumber(body[1]));
  });
  const forwarder = new SignalForwarder(remote, bridges, requested.deliver);
  const pid = launch(remote, requested, forwarded);
  log.debug(`The command is process ${pid} there`);
  // Whoever waits for the end of such a descriptor must not be waiting for us.
  for (const fd of requested.descriptors) if (forwarded.get(fd) === fd) close(fd);
  try {
    for (const bridge of bridges) bridge.resume();
    forwarder.forwardTo(pid);
    requested.onStarted?.(pid);
    return awaitStatus(remote, () => statuses.get(pid), requested.unknownStatus);
  } finally {
    for (const bridge of bridges) bridge.pause();
  }
}

export function terminate({ connection, object }: Remote): void {
  attemptOnBus("Cannot stop the launcher", { code: "TERMINATE_FAILED" }, () =>
    connection.call({ ...object, member: "Terminate" }),
  );
}
