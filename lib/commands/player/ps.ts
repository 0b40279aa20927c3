import { defineCommand } from "../../cli/command.ts";
import { print } from "../../cli/log.ts";
import { shellWord } from "../../cli/quote.ts";
import { findContainers } from "../../running/find.ts";
import { type ContainerSummary, summaryOf } from "../../running/summary.ts";
import { JSON_OPTION, printJson, printTable, STATUSES } from "./listing.ts";
import { refuseOperands } from "./operands.ts";

/** As hours:minutes:seconds. */
function timeSince(started: string): string {
  const seconds = Math.max(Math.floor((Date.now() - Date.parse(started)) / 1000), 0);
  const twoDigits = (count: number): string => String(Math.floor(count) % 60).padStart(2, "0");
  return `${Math.floor(seconds / 3600)}:${twoDigits(seconds / 60)}:${twoDigits(seconds)}`;
}

function rowOf({ name, kind, appId, pid, uid, started, command }: ContainerSummary): string[] {
  return [name, kind, appId ?? "-", String(pid), String(uid), timeSince(started), command.map(shellWord).join(" ")];
}

export const command = defineCommand({
  usage: "[OPTION]...",
  description: `Lists your running games and machines: all that run, wrap and spawn have started. Root sees everybody's.`,
  options: JSON_OPTION,
  statuses: STATUSES,
  run({ options, operands }, { environment }) {
    refuseOperands(operands);
    const all = findContainers().map(summaryOf);
    if (options.json) printJson(all);
    else if (all.length === 0) print("Nothing is running.");
    else printTable(["NAME", "KIND", "APP ID", "PID", "UID", "TIME", "COMMAND"], all.map(rowOf), environment);
    return 0;
  },
});
