import { defineCommand } from "../../cli/command.ts";
import { spawn } from "../../machine/run/spawn.ts";
import { SPAWN_OPTIONS, SPAWN_SYNTAX } from "../../machine/settings/options/table.ts";

export const command = defineCommand({
  usage: "[OPTION]... [COMMAND [ARGUMENT]...]",
  description: `Runs COMMAND, or a shell, in a container whose root is an operating-system tree or a disk image. With
    --boot it starts the tree's init instead. The command line is that of systemd-nspawn.

    It needs neither systemd nor root. An ordinary user is root inside, and can run any tree that they can read:
    their own as it is, and others with --ephemeral or --volatile.`,
  options: SPAWN_OPTIONS,
  syntax: SPAWN_SYNTAX,
  statuses: { usage: 1, failure: 1 },
  run: async ({ options, operands }, invocation) =>
    options.cleanup
      ? (await import("../../machine/run/clean-up.ts")).cleanUp(options, invocation)
      : spawn(options, operands, invocation),
});
