import { defineCommand } from "../../cli/command.ts";
import { UsageError } from "../../cli/errors.ts";
import { logAtLeast } from "../../cli/log.ts";
import { requireInherited } from "../../cli/values.ts";
import { doTask, WORKER_DIRECTORY, WORKER_TASKS } from "../../machine/root/worker-tasks.ts";
import { OWN_ID_TASKS } from "../../machine/users/free-own-id.ts";
import { descriptorPath } from "../../sys/descriptors.ts";

export const command = defineCommand({
  usage: "TASK NAME [SOURCE]",
  description: "Started by spawn in an ordinary user's namespace, to act on NAME in the directory on descriptor 3.",
  options: { verbose: { flag: "--verbose", help: "Print details of what Vessel is doing" } },
  statuses: { usage: 1, failure: 1 },
  run({ options, operands: [asked, name = "", source] }) {
    const task = WORKER_TASKS.find((each) => each === asked);
    const ownIdTask = Object.entries(OWN_ID_TASKS).find(([each]) => each === asked)?.[1];
    if (!(task || ownIdTask) || !/^(?!\.\.?$)[^/]+$/.test(name))
      throw new UsageError("This command is only for internal use by spawn");
    requireInherited(WORKER_DIRECTORY, "the directory");
    if (options.verbose) logAtLeast("info");
    if (task) doTask(task, WORKER_DIRECTORY, name, source);
    else ownIdTask?.(`${descriptorPath(WORKER_DIRECTORY)}/${name}`);
    return 0;
  },
});
