import { EnvironmentEdits } from "../../adverb/environment-edits.ts";
import { defineCommand, type Invocation } from "../../cli/command.ts";
import { UsageError } from "../../cli/errors.ts";
import { log, logAtLeast, print } from "../../cli/log.ts";
import type { Parsed, Use } from "../../cli/options.ts";
import { requireInherited } from "../../cli/values.ts";
import { runControlled } from "../../launcher/client/controller.ts";
import { connectToRemote, listServices } from "../../launcher/client/remote.ts";
import { type RemoteCommandOptions, runCommand, terminate } from "../../launcher/client/run.ts";
import { LAUNCHER_SERVICE, type LaunchService } from "../../launcher/client/services.ts";
import { logicalDirectory } from "../../launcher/directory.ts";
import type { VariableChanges } from "../../launcher/protocol.ts";
import { exitStatus } from "../../sys/children.ts";
import { STDERR, STDIN, STDOUT, setInheritable } from "../../sys/descriptors.ts";
import { globMatcher } from "../../sys/glob.ts";
import type { Environment } from "../../sys/self.ts";
import { isTerminal } from "../../sys/terminal.ts";
import { LAUNCH_OPTIONS } from "./launch-options.ts";
import { chooseTarget, probeTarget, requireSuitable } from "./launch-target.ts";
import { NEW_CLIENT, OLD_CLIENT } from "./program-names.ts";

type Table = typeof LAUNCH_OPTIONS;

const STATUS_FAILED = 125;
const STATUS_UNKNOWN = { old: 128, new: 255 } as const;
const BEST_SHELL = 'for shell in "$SHELL" bash; do command -v "$shell" >/dev/null && exec "$shell"; done; exec sh';

/** Empty where the launcher is only to be stopped. */
function chooseArgv({ options, operands }: Parsed<Table>, isOld: boolean): readonly string[] {
  const script = options.shellCommand;
  if (script !== undefined) return ["sh", "-c", ...(/^[-+]/.test(script) ? ["--"] : []), script, ...operands];
  if (operands.length > 0 || options.terminate) return operands;
  if (isOld) throw new UsageError("No command was given");
  return ["sh", "-c", BEST_SHELL];
}

function checkDescriptors({ options }: Parsed<Table>): number[] {
  const forwarded = [...new Set(options.forwardFd)].filter((fd) => fd > STDERR);
  for (const fd of options.envFd) requireInherited(fd, "--env-fd");
  if (options.controlFd !== undefined) {
    requireInherited(options.controlFd, "--control-fd");
    setInheritable(options.controlFd, false);
  }
  for (const fd of forwarded) {
    if (options.envFd.includes(fd))
      throw new UsageError(`Cannot use descriptor ${fd} for both --env-fd and --forward-fd`);
    requireInherited(fd, "--forward-fd");
    // A terminal's relay must not keep it open.
    setInheritable(fd, false);
  }
  return forwarded;
}

function chooseChanges(uses: readonly Use<Table>[], environment: Environment, passesTerm: boolean): VariableChanges {
  const edits = new EnvironmentEdits();
  const pass = (name: string): unknown => edits.changes.set(name, environment.get(name));
  if (passesTerm) pass("TERM");
  for (const use of uses) {
    if (use.key === "env") edits.changes.set(use.value.name, use.value.value);
    else if (use.key === "passEnv") pass(use.value);
    else if (use.key === "passEnvMatching") [...environment.keys()].filter(globMatcher(use.value)).forEach(pass);
    else if (use.key === "unsetEnv") edits.changes.set(use.value, undefined);
    else if (use.key === "inheritEnv") edits.changes.delete(use.value);
    else if (use.key === "inheritEnvMatching") edits.inheritMatching(use.value);
    else if (use.key === "envFd") edits.readFrom(use.value);
  }
  return edits.changes;
}

function chooseDirectories({ options }: Parsed<Table>, service: LaunchService, invocation: Invocation): string[] {
  if (options.directory !== undefined) return [options.directory];
  const { upstreamName, environment } = invocation;
  const sharesFiles = options.host || options.alongsideSteam || service !== LAUNCHER_SERVICE;
  const own = upstreamName === NEW_CLIENT && !sharesFiles ? undefined : logicalDirectory(environment);
  if (own === undefined) return [""];
  return upstreamName === undefined ? [own, ""] : [own];
}

async function launch(parsed: Parsed<Table>, invocation: Invocation): Promise<number> {
  const { options, uses } = parsed;
  const { environment, upstreamName } = invocation;
  const isOld = upstreamName === OLD_CLIENT;
  const target = chooseTarget(parsed, environment);
  const argv = chooseArgv(parsed, isOld);
  const descriptors = checkDescriptors(parsed);
  const changes = chooseChanges(uses, environment, !isOld && [STDIN, STDOUT, STDERR].some(isTerminal));
  if (upstreamName === NEW_CLIENT && target.kind === "peer")
    log.warning("Valve has deprecated --socket and --dbus-address in favour of the session bus");

  const remote = connectToRemote(target, environment);
  requireSuitable(remote.service, options);
  if (argv.length === 0) {
    terminate(remote);
    return 0;
  }
  const requested: RemoteCommandOptions = {
    argv,
    changes,
    descriptors,
    directories: chooseDirectories(parsed, remote.service, invocation),
    clearsEnvironment: options.clearEnv ?? false,
    terminatesAfter: options.terminate ?? false,
    portal: { sharesPids: options.sharePids ?? false, appPath: options.appPath, usrPath: options.usrPath },
    bridgesTerminals: !isOld,
    unknownStatus: isOld ? STATUS_UNKNOWN.old : STATUS_UNKNOWN.new,
  };
  const { controlFd } = options;
  return exitStatus(
    await (controlFd === undefined ? runCommand(remote, requested) : runControlled(remote, requested, controlFd)),
  );
}

export const command = defineCommand({
  usage: "{--socket=PATH | --bus-name=NAME | --inside-app=APPID | ...} [OPTION]... [--] [COMMAND [ARGUMENT]...]",
  description: `Asks a launcher to run COMMAND, or a shell if no command is given. The command uses this process's standard
input, output and error. Signals are forwarded to it, and it has job control on a terminal.

The exit status is the command's. It is 128+N if signal N kills the command, 125 if the command cannot be started, and 255
if the launcher disappears.`,
  options: LAUNCH_OPTIONS,
  statuses: { usage: STATUS_FAILED, failure: STATUS_FAILED },
  run(parsed, invocation) {
    if (parsed.options.verbose) logAtLeast("debug");
    if (parsed.options.list) for (const name of listServices(invocation.environment)) print(`--bus-name=${name}`);
    else if (parsed.options.probe) print(JSON.stringify(probeTarget(parsed, invocation.environment)));
    else return launch(parsed, invocation);
    return 0;
  },
});
