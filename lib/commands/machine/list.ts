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
  description: `Lists the trees in ~/.local/state/machines, or for root in /var/lib/machines, each with its state, its size on
    the disk and its operating system. "vessel import" adds one, "vessel machines remove" deletes one, and
    "vessel machines export" writes one as a tarball.`,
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
    else if (all.length === 0) print('There is no machine yet. "vessel import" makes one.');
    else printTable(["NAME", "STATE", "SIZE", "SYSTEM"], rows, invocation.environment);
    return 0;
  },
});
