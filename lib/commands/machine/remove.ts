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
  return printable(path === root ? path : `${path} (only the link; ${root} is kept)`);
}

export const command = defineCommand({
  usage: "[OPTION]... NAME",
  description: `Deletes a machine and all its files, including those that belong to your subordinate IDs. It asks for
    confirmation first. You cannot delete a machine that is in use, or that has something mounted inside it. If NAME is a
    symbolic link, only the link is deleted.`,
  options: { yes: { flag: "--yes", aliases: ["-y"], help: "Do not ask for confirmation" } },
  statuses: STATUSES,
  async run({ options, operands }, invocation) {
    const request = {
      name: onlyOperand(operands, "machine"),
      isConfirmed: (tree: StoredTree): boolean =>
        options.yes || isConfirmed(`This permanently deletes:\n  ${describeTree(tree)}\nContinue?`),
    };
    const removed = await withCleanup((cleanup) => removeMachine(request, invocation, cleanup));
    print(`Removed ${describeTree(removed)}`);
    return 0;
  },
});
