import { defineCommand } from "../../cli/command.ts";
import { UsageError } from "../../cli/errors.ts";
import { logAtLeast } from "../../cli/log.ts";
import { requireInherited } from "../../cli/values.ts";
import { CHORE_DIRECTORY, CHORES, doChore } from "../../machine/root/chores.ts";

export const command = defineCommand({
  usage: "CHORE NAME [SOURCE]",
  description: "Started by spawn in an ordinary user's namespace, to act on NAME in the directory on descriptor 3.",
  options: { verbose: { flag: "--verbose", help: "Say what is being done" } },
  statuses: { usage: 1, failure: 1 },
  run({ options, operands: [asked, name = "", source] }) {
    const chore = CHORES.find((each) => each === asked);
    if (!chore || !/^(?!\.\.?$)[^/]+$/.test(name)) throw new UsageError("This command is for spawn alone to run");
    requireInherited(CHORE_DIRECTORY, "the directory");
    if (options.verbose) logAtLeast("info");
    doChore(chore, CHORE_DIRECTORY, name, source);
    return 0;
  },
});
