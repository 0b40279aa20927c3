import { defineCommand } from "../../cli/command.ts";
import { UsageError } from "../../cli/errors.ts";
import { print } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { didYouMean } from "../../cli/suggest.ts";
import { withCleanup } from "../../lifetime/cleanup.ts";
import { listMachines } from "../../machine/store/list.ts";
import { formatSize, JSON_OPTION, printJson, printTable, STATUSES } from "../player/listing.ts";

export const command = defineCommand({
  usage: "[OPTION]...",
  description: `Lists the machines in ~/.local/state/machines, or in /var/lib/machines for root, with their state, disk usage
    and operating system. Use "vessel import" to add one, "vessel machines remove" to delete one, and
    "vessel machines export" to save one as a tarball.`,
  options: JSON_OPTION,
  statuses: STATUSES,
  async run({ options, operands: [extra] }, invocation) {
    if (extra !== undefined) {
      const typed = `machines ${extra}`;
      const known = invocation.commands.map(({ name }) => name);
      throw new UsageError(`Unknown command ${quote(typed)}`, didYouMean(typed, known));
    }
    const all = await withCleanup((cleanup) => listMachines(invocation, cleanup));
    const rows = all.map(({ name, state, bytes, system }) => [name, state, formatSize(bytes), system ?? "-"]);
    if (options.json) printJson(all);
    else if (all.length === 0) print('There are no machines yet. Use "vessel import" to create one.');
    else printTable(["NAME", "STATE", "SIZE", "SYSTEM"], rows, invocation.environment);
    return 0;
  },
});
