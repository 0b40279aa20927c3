import { defineCommand } from "../../cli/command.ts";
import { withCleanup } from "../../lifetime/cleanup.ts";
import { COMPRESSIONS } from "../../machine/store/archive/compression.ts";
import { exportMachine } from "../../machine/store/export.ts";
import { STATUSES } from "../player/listing.ts";
import { firstOperand, refuseOperands } from "../player/operands.ts";

export const EXPORT_OPTIONS = {
  compression: {
    flag: "--compression",
    value: "PROGRAM",
    choices: [...COMPRESSIONS, "none"],
    help: "Compress with this, whatever the name of FILE",
  },
  force: { flag: "--force", aliases: ["-f"], help: "Replace FILE if it exists" },
} as const;

export const command = defineCommand({
  usage: "[OPTION]... NAME [FILE|-]",
  description: `Writes the machine's tree as a tarball to FILE or standard output, with the owners that the machine sees, its
    extended attributes and its holes. "vessel import" makes the same tree of it. A FILE that ends in .gz, .xz, .zst or .bz2
    is compressed. A machine that is writing to its tree is refused.`,
  options: EXPORT_OPTIONS,
  statuses: STATUSES,
  async run({ options: { compression, force = false }, operands }, invocation) {
    refuseOperands(operands.slice(2));
    const file = operands.length > 1 ? firstOperand(operands.slice(1), "file") : "-";
    const request = { name: firstOperand(operands, "machine"), file, compression, replaces: force };
    await withCleanup((cleanup) => exportMachine(request, invocation, cleanup));
    return 0;
  },
});
