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
    help: "Use this compression, regardless of the extension of FILE",
  },
  force: { flag: "--force", aliases: ["-f"], help: "Replace FILE if it exists" },
} as const;

export const command = defineCommand({
  usage: "[OPTION]... NAME [FILE|-]",
  description: `Writes the machine's files as a tarball to FILE or standard output. The tarball keeps the owners as the
    machine sees them, extended attributes and sparse files, so "vessel import" can recreate the same machine. If FILE ends
    in .gz, .xz, .zst or .bz2, it is compressed. You cannot export a running machine that can write to its files.`,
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
