// The end of a game's plan: from the finished root to the running command.

import { commandInConsole, consoleMoves, NO_CONSOLE } from "../adverb/console.ts";
import { quote } from "../cli/quote.ts";
import { commandSteps } from "../plan/command.ts";
import { isPrivileged } from "../plan/namespaces.ts";
import { here } from "../plan/places.ts";
import type { Step } from "../plan/steps.ts";
import { terminalGuard } from "../plan/terminal-guard.ts";
import { publishRecord } from "../running/record.ts";
import { basename } from "../sys/paths.ts";
import { SIGNAL } from "../sys/signals.ts";
import type { ContainerBuilder } from "./builder.ts";
import type { GameSettings } from "./settings.ts";
import { toolsDirectory } from "./tools.ts";

/** The command is also looked for where a runtime's PATH does not reach. */
const FURTHER_DIRECTORIES = "/usr/games:/usr/local/bin:/usr/local/games:/usr/sbin:/sbin";

/** Root keeps its capabilities, as it would outside. */
function restrictions({ console, devel }: GameSettings): Step[] {
  const dropCapabilities: Step = { op: "capabilities", effective: 0n, permitted: 0n, inheritable: 0n };
  const guard = devel || console?.terminal === "tty" ? [] : terminalGuard();
  return [{ op: "no-new-privileges" }, ...(isPrivileged() ? [] : [dropCapabilities]), ...guard];
}

/** A first supervisor stays outside, since only its child can be PID 1 of the new namespace. */
function ownPidNamespace(record: number): Step[] {
  const hidden = { text: "an outer container hides parts of /proc", remedy: "Remove --unshare-pid" };
  return [
    { op: "unshare", namespaces: ["pid"] },
    { op: "supervise", subreaper: false, orphanSignal: SIGNAL.KILL, hold: [record] },
    {
      op: "mount",
      type: "proc",
      target: here("/proc"),
      flags: ["nosuid", "nodev", "noexec"],
      failure: { causes: { EPERM: hidden } },
    },
  ];
}

/** A timeout promises that nothing is left behind. So its supervisor is not the pid that our caller may kill. */
function expendableSupervisor(record: number): Step {
  return { op: "supervise", subreaper: false, orphanSignal: SIGNAL.TERM, hold: [record] };
}

export function launchSteps(
  { variables, locks, cache, ownDirectory }: ContainerBuilder,
  settings: GameSettings,
  command: readonly string[],
  directory: string,
): Step[] {
  const { console = NO_CONSOLE, passFds = [], home, termination, unsharePid } = settings;
  const restricting = restrictions(settings);
  const start = commandSteps({
    argv: commandInConsole(command, console),
    environment: variables,
    searchPath: settings.runtime && `${variables.get("PATH")}:${FURTHER_DIRECTORIES}:${toolsDirectory(ownDirectory)}`,
    moves: [...consoleMoves(console), ...passFds.map((fd) => ({ from: fd, to: fd }))],
    where: " in the container",
    fileLimit: settings.fileLimit,
    keepsIgnoredSignals: settings.keepsHost || undefined,
  });
  const record = publishRecord({
    kind: "game",
    name: settings.name ?? basename(command[0] ?? "shell"),
    appId: settings.appId,
    command,
    environment: variables,
    directory,
    steps: [...restricting, ...start],
    storage: home.kind === "private" ? home.directory : undefined,
  });
  const held = [...locks, ...cache.locks, ...(settings.hold ?? [])];
  const hold = unsharePid || termination ? held : [record, ...held];
  return [
    { op: "name", name: "vessel" },
    ...(unsharePid ? ownPidNamespace(record) : []),
    ...restricting,
    { op: "chdir", directories: [directory, "/"], failure: { action: `Cannot start in ${quote(directory)}` } },
    // A Vessel further in learns the limit from its parent, which may be the supervisor.
    ...(settings.keepsHost ? start.filter(({ op }) => op === "limit") : []),
    ...(termination && !unsharePid ? [expendableSupervisor(record)] : []),
    { op: "supervise", subreaper: true, termination, orphanSignal: SIGNAL.TERM, hold },
    ...start,
  ];
}
