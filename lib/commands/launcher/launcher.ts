import { defineCommand } from "../../cli/command.ts";
import { UsageError } from "../../cli/errors.ts";
import { log, logAtLeast } from "../../cli/log.ts";
import type { Values } from "../../cli/options.ts";
import { quote } from "../../cli/quote.ts";
import { requireInherited } from "../../cli/values.ts";
import { isWellKnownName } from "../../dbus/names.ts";
import { ALONGSIDE_STEAM_NAME, appBusName } from "../../launcher/protocol.ts";
import type { GivenDescriptors } from "../../launcher/server/descriptors.ts";
import { type Endpoint, execWithoutLauncher, serve } from "../../launcher/server/service.ts";
import { withoutSteamRuntime } from "../../launcher/server/steam-runtime.ts";
import { STDOUT } from "../../sys/descriptors.ts";
import { type Environment, inheritedDescriptors } from "../../sys/self.ts";
import { LAUNCHER_OPTIONS } from "./launcher-options.ts";
import { NEW_CLIENT, NEW_LAUNCHER, OLD_LAUNCHER } from "./program-names.ts";

type Options = Values<typeof LAUNCHER_OPTIONS>;

function busNames(options: Options, environment: Environment): readonly string[] {
  if (options.insideApp && options.alongsideSteam)
    throw new UsageError("Cannot use --inside-app together with --alongside-steam");
  if (options.busName.length > 0) return [...new Set(options.busName)];
  if (!options.session && !options.insideApp && !options.alongsideSteam) return [];

  const id = environment.get("STEAM_COMPAT_APP_ID") || environment.get("SteamAppId") || "0";
  const name = options.alongsideSteam ? ALONGSIDE_STEAM_NAME : appBusName(id);
  const names = [name, `${name}.Instance${process.pid}`];
  if (!names.every(isWellKnownName))
    throw new UsageError(`Cannot make a bus name from the app id ${quote(id)}: it is too long`);
  return names;
}

function chooseEndpoint(options: Options, environment: Environment): Endpoint {
  const { socket, socketDirectory: directory, replace, alongsideSteam = false, stopOnNameLoss = true } = options;
  const names = busNames(options, environment);
  const given: Endpoint[] = [];
  if (socket !== undefined) given.push({ kind: "socket", socket });
  if (directory !== undefined) given.push({ kind: "directory", directory });
  if (names.length > 0)
    given.push({ kind: "bus", bus: { names, replaces: replace ?? alongsideSteam, stopsOnNameLoss: stopOnNameLoss } });
  if (given[0] && given.length === 1) return given[0];
  throw new UsageError("Exactly one of --socket, --socket-directory and --bus-name (or --session) is needed");
}

function chooseDescriptors({ infoFd, exitOnReadable, lockEnvFromFd }: Options, wraps: boolean): GivenDescriptors {
  if (wraps && infoFd === STDOUT)
    throw new UsageError("Cannot use --info-fd=1 with a command: the command uses standard output");
  const named = [infoFd, exitOnReadable, lockEnvFromFd].filter((fd) => fd !== undefined);
  if (new Set(named).size < named.length)
    throw new UsageError("Each of --info-fd, --exit-on-readable and --lock-env-from-fd needs a different descriptor");
  return { info: infoFd ?? (wraps ? undefined : STDOUT), exitOnReadable, lockedNames: lockEnvFromFd };
}

export const command = defineCommand({
  usage: "{--socket=PATH | --socket-directory=DIR | --bus-name=NAME | --session} [OPTION]... [-- COMMAND...]",
  description: `Listens for D-Bus requests from the same user, and runs the requested commands as its child processes. Run it
in a container, then use "vessel launch" to start programs there from outside. If you give a COMMAND, it starts as soon as
the launcher is listening, and the launcher stops when it exits.

The exit status is 0 after a normal stop, 64 if the command line is invalid, 69 if the launcher cannot listen or start
COMMAND, and 71 if a file descriptor is unusable.`,
  options: LAUNCHER_OPTIONS,
  statuses: { usage: 64, failure: 69 },
  recoverFromUsageError(error, words, { environment }) {
    const end = words.indexOf("--");
    const argv = words.slice(end + 1);
    if (end > 0 && argv.length > 0 && words.slice(0, end).includes(LAUNCHER_OPTIONS.execFallback.flag))
      execWithoutLauncher(error, argv, environment, inheritedDescriptors());
  },
  run({ options, operands }, { environment, upstreamName }) {
    if (options.verbose) logAtLeast("debug");
    if (options.execFallback && operands.length === 0)
      throw new UsageError("The option --exec-fallback needs a command");
    const endpoint = chooseEndpoint(options, environment);
    if (upstreamName === NEW_LAUNCHER && endpoint.kind !== "bus")
      log.warning("Valve has deprecated --socket and --socket-directory in favour of the session bus");
    const isOld = upstreamName === OLD_LAUNCHER;
    const client = upstreamName ? NEW_CLIENT : "vessel launch";
    // Valve's launchers notice this one only when they come to watch it, and so exit as for a failure to listen.
    if (upstreamName && options.exitOnReadable !== undefined && !options.execFallback)
      requireInherited(options.exitOnReadable, LAUNCHER_OPTIONS.exitOnReadable.flag);
    serve({
      endpoint,
      descriptors: chooseDescriptors(options, operands.length > 0),
      environment: options.alongsideSteam ? withoutSteamRuntime(environment) : environment,
      argv: operands,
      execsOnFailure: options.execFallback ?? false,
      stopsOnExit: options.stopOnExit ?? true,
      stopsWithParent: options.stopOnParentExit ?? (!isOld || options.alongsideSteam === true),
      waitsForCommands: !isOld,
      hintedClient: options.hint ? client : undefined,
    });
    return 0;
  },
});
