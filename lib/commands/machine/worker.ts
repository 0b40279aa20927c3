import { defineCommand } from "../../cli/command.ts";
import { UsageError } from "../../cli/errors.ts";
import { logAtLeast } from "../../cli/log.ts";
import { requireInherited } from "../../cli/values.ts";
import { doTask, WORKER_DIRECTORY, WORKER_TASKS } from "../../machine/root/worker-tasks.ts";

export const command = defineCommand({
  usage: "TASK NAME [SOURCE]",
  description: "Started by spawn in an ordinary user's namespace, to act on NAME in the directory on descriptor 3.",
  options: { verbose: { flag: "--verbose", help: "Say what is being done" } },
  statuses: { usage: 1, failure: 1 },
  run({ options, operands: [asked, name = "", source] }) {
    const task = WORKER_TASKS.find((each) => each === asked);
    if (!task || !/^(?!\.\.?$)[^/]+$/.test(name)) throw new UsageError("This command is for spawn alone to run");
    requireInherited(WORKER_DIRECTORY, "the directory");
    if (options.verbose) logAtLeast("info");
    doTask(task, WORKER_DIRECTORY, name, source);
    return 0;
  },
});
