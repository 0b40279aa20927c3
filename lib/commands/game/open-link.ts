import { defineCommand } from "../../cli/command.ts";
import { UsageError } from "../../cli/errors.ts";
import { openOutside } from "../../game-container/links/open.ts";

export const command = defineCommand({
  usage: "URL|FILE...",
  description: `Opens a link, a file or a folder outside a game's container, through the desktop portal, Steam or the
user's systemd. In the container, xdg-open and its relatives run this command.`,
  options: {},
  // As xdg-open has them.
  statuses: { usage: 1, failure: 4 },
  run({ operands }, { environment }) {
    if (operands.length === 0) throw new UsageError("A URL or a file is needed");
    for (const operand of operands) openOutside(operand, environment);
    return 0;
  },
});
