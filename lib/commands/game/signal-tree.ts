import { defineCommand } from "../../cli/command.ts";
import { UsageError } from "../../cli/errors.ts";
import { parseInteger } from "../../cli/values.ts";
import { killTree, signalDescendants } from "../../running/signal-tree.ts";
import { processFacts } from "../../sys/processes.ts";
import { SIGNAL, sendSignal } from "../../sys/signals.ts";

/** The kernel's PID_MAX_LIMIT. */
const LARGEST_PID = 2 ** 22;

export const command = defineCommand({
  usage: "[--alone] --signal=NUMBER --pid=PID",
  description: `Started by the library, which may not be allowed to read /proc, to signal all descendants of a supervisor.
    SIGKILL ends the supervisor too.`,
  options: {
    signal: {
      flag: "--signal",
      value: "NUMBER",
      parse: (text: string) => parseInteger(text, 1, SIGNAL.RTMAX),
      help: "The signal",
    },
    pid: {
      flag: "--pid",
      value: "PID",
      parse: (text: string) => parseInteger(text, 2, LARGEST_PID),
      help: "The supervisor",
    },
    alone: { flag: "--alone", help: "Signal that process, and not its descendants" },
  },
  statuses: { usage: 2, failure: 1 },
  run({ options: { signal, pid, alone } }) {
    if (signal === undefined || pid === undefined) throw new UsageError("This command is for the library alone to run");
    const top = processFacts(pid);
    if (top && alone) sendSignal(pid, signal);
    else if (top && signal === SIGNAL.KILL) killTree(top);
    else if (top) signalDescendants(top, signal);
    return 0;
  },
});
