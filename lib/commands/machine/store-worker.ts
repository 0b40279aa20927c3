import { defineCommand } from "../../cli/command.ts";
import { UsageError } from "../../cli/errors.ts";
import { configureLog, logAtLeast } from "../../cli/log.ts";
import { reportTo } from "../../cli/report.ts";
import { requireInherited } from "../../cli/values.ts";
import { measureTree } from "../../machine/store/measure.ts";
import { unpack } from "../../machine/store/unpack.ts";
import { WORKER_ANSWER, WORKER_REQUEST, WORKER_TASKS } from "../../machine/store/worker.ts";
import { decode } from "../../sys/bytes.ts";
import { readToEnd, writeAll } from "../../sys/descriptors.ts";
import { MEBIBYTE } from "../../sys/files.ts";

const LARGEST_REQUEST = 16 * MEBIBYTE;

export const command = defineCommand({
  usage: "TASK",
  description:
    "Started by import and machines, with a request on descriptor 3 and room for the answer on descriptor 4.",
  options: { verbose: { flag: "--verbose", help: "Print details of what Vessel is doing" } },
  statuses: { usage: 1, failure: 1 },
  async run({ options, operands: [asked] }, { environment }) {
    const task = WORKER_TASKS.find((each) => each === asked);
    if (!task) throw new UsageError("This command is only for internal use by Vessel");
    requireInherited(WORKER_REQUEST, "the request");
    requireInherited(WORKER_ANSWER, "the answer");
    reportTo(WORKER_ANSWER, false);
    configureLog({ program: task === "unpack" ? "vessel import" : "vessel machines" });
    if (options.verbose) logAtLeast("info");
    const request = JSON.parse(decode(readToEnd(WORKER_REQUEST, LARGEST_REQUEST)));
    const answer = task === "unpack" ? await unpack(request, environment) : request.map(measureTree);
    writeAll(WORKER_ANSWER, JSON.stringify(answer));
    return 0;
  },
});
