import { defineCommand } from "../../cli/command.ts";
import { spawn } from "../../machine/run/spawn.ts";
import { SPAWN_OPTIONS, SPAWN_SYNTAX } from "../../machine/settings/options/table.ts";

export const command = defineCommand({
  usage: "[OPTION]... [COMMAND [ARGUMENT]...]",
  description: `Runs COMMAND, or a shell, in a container whose root file system is a directory tree or a disk image. With
    --boot, it runs the system's init instead. It accepts the same options as systemd-nspawn.

    It does not need systemd or root. As an ordinary user, you are root inside the container. You can run your own trees
    directly, and any other tree that you can read with --ephemeral or --volatile.`,
  options: SPAWN_OPTIONS,
  syntax: SPAWN_SYNTAX,
  statuses: { usage: 1, failure: 1 },
  run: async ({ options, operands }, invocation) =>
    options.cleanup
      ? (await import("../../machine/run/clean-up.ts")).cleanUp(options, invocation)
      : spawn(options, operands, invocation),
});
