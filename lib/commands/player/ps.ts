import { defineCommand } from "../../cli/command.ts";
import { print } from "../../cli/log.ts";
import { shellWord } from "../../cli/quote.ts";
import { type Container, distinctContainers, findContainers } from "../../running/find.ts";
import { type ContainerSummary, shownName, summaryOf } from "../../running/summary.ts";
import type { Environment } from "../../sys/self.ts";
import { JSON_OPTION, printJson, printTable, STATUSES } from "./listing.ts";
import { refuseOperands } from "./operands.ts";

/** As hours:minutes:seconds. */
function timeSince(started: string): string {
  const seconds = Math.max(Math.floor((Date.now() - Date.parse(started)) / 1000), 0);
  const twoDigits = (count: number): string => String(Math.floor(count) % 60).padStart(2, "0");
  return `${Math.floor(seconds / 3600)}:${twoDigits(seconds / 60)}:${twoDigits(seconds)}`;
}

function rowOf(summary: ContainerSummary): string[] {
  const { kind, appId, pid, uid, started, program } = summary;
  const words = program.map(shellWord).join(" ");
  return [shownName(summary), kind, appId ?? "-", String(pid), String(uid), timeSince(started), words];
}

async function summarize(containers: readonly Container[], environment: Environment): Promise<ContainerSummary[]> {
  const hasSteamGame = containers.some(({ record }) => record.appId !== undefined);
  const games = hasSteamGame ? (await import("./steam/shared.ts")).knownGames(environment) : [];
  return containers.map((each) => summaryOf(each, games.find(({ appId }) => appId === each.record.appId)?.name));
}

export const command = defineCommand({
  usage: "[OPTION]...",
  description: `Lists the running games and machines that you started with run, wrap or spawn. Root sees those of all users.`,
  options: JSON_OPTION,
  statuses: STATUSES,
  async run({ options, operands }, { environment }) {
    refuseOperands(operands);
    const all = await summarize(distinctContainers(findContainers()), environment);
    if (options.json) printJson(all);
    else if (all.length === 0) print("Nothing is running.");
    else printTable(["NAME", "KIND", "APP ID", "PID", "UID", "TIME", "COMMAND"], all.map(rowOf), environment);
    return 0;
  },
});
