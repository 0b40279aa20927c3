// The library's hold on a command. Signals to the client would not do: SIGKILL and SIGSTOP cannot be passed on.
import { tellWatcher } from "../../cli/report.ts";
import { fatalSignal, type WaitStatus } from "../../sys/children.ts";
import { POLLIN } from "../../sys/descriptors.ts";
import { orUndefined } from "../../sys/errno.ts";
import { restoreDefaultAction, SIGNAL, sendSignal } from "../../sys/signals.ts";
import { receiveMessage, sendMessage } from "../../sys/sockets.ts";
import { syscall } from "../../sys/syscall.ts";
import { CONTROL_GROUP_BIT } from "../protocol.ts";
import { type Remote, signalCommand } from "./remote.ts";
import { type RemoteCommandOptions, runCommand } from "./run.ts";

const PR_SET_DUMPABLE = 4;
const MOST_ORDERS_PER_READ = 64;
/** A process that is sent one of these lives on, so only a dishonest service reports them as fatal. */
const STOPPING: readonly number[] = [SIGNAL.STOP, SIGNAL.TSTP, SIGNAL.TTIN, SIGNAL.TTOU];

/** Writes `pid` as a line on the socket `fd`, then takes each byte from it as a signal for the command. */
function obeyController(fd: number, remote: Remote, pid: number): void {
  const { loop } = remote.connection;
  const orders = new Uint8Array(MOST_ORDERS_PER_READ);
  // A controller that has gone is no reason to leave the command.
  orUndefined(() => sendMessage(fd, Buffer.from(`${pid}\n`)));
  loop.watch(fd, POLLIN, () => {
    const count = orUndefined(() => receiveMessage(fd, orders))?.size ?? 0;
    if (count === 0) loop.unwatch(fd);
    for (const order of orders.subarray(0, count))
      signalCommand(remote, pid, order & ~CONTROL_GROUP_BIT, (order & CONTROL_GROUP_BIT) !== 0);
  });
}

/**
 * Dies of the signal that ended the command, if any, so that our parent can tell that from an exit with 128+N.
 * Real-time signals stay a status, because the runtimes have no names for them.
 */
function shareFate(status: WaitStatus): void {
  const signal = fatalSignal(status);
  if (signal === 0 || signal > SIGNAL.SYS || STOPPING.includes(signal)) return;
  syscall("prctl", PR_SET_DUMPABLE, 0);
  if (signal !== SIGNAL.KILL) restoreDefaultAction(signal);
  sendSignal(process.pid, signal);
}

export async function runControlled(remote: Remote, requested: RemoteCommandOptions, fd: number): Promise<WaitStatus> {
  const status = await runCommand(remote, { ...requested, onStarted: (pid) => obeyController(fd, remote, pid) });
  tellWatcher("ended", status);
  shareFate(status);
  return status;
}
