import { defineCommand } from "../../cli/command.ts";
import { isConfirmed } from "../../cli/confirm.ts";
import { print } from "../../cli/log.ts";
import { printable } from "../../cli/quote.ts";
import { withCleanup } from "../../lifetime/cleanup.ts";
import { removeMachine } from "../../machine/store/remove.ts";
import type { StoredTree } from "../../machine/store/stored.ts";
import { STATUSES } from "../player/listing.ts";
import { onlyOperand } from "../player/operands.ts";

function describeTree({ path, root }: StoredTree): string {
  return printable(path === root ? path : `${path} (only the link; ${root} stays)`);
}

export const command = defineCommand({
  usage: "[OPTION]... NAME",
  description: `Deletes the machine's tree, whichever of your ids own its files. It asks first. A tree that is in use, or in
    which something is mounted, is refused. If NAME is a link to a tree, only the link is deleted.`,
  options: { yes: { flag: "--yes", aliases: ["-y"], help: "Do not ask" } },
  statuses: STATUSES,
  async run({ options, operands }, invocation) {
    const request = {
      name: onlyOperand(operands, "machine"),
      isConfirmed: (tree: StoredTree): boolean =>
        options.yes || isConfirmed(`This deletes for good:\n  ${describeTree(tree)}\nGo on?`),
    };
    const removed = await withCleanup((cleanup) => removeMachine(request, invocation, cleanup));
    print(`Removed ${describeTree(removed)}`);
    return 0;
  },
});
