import { InvalidValue, type OptionTable } from "../../cli/options.ts";
import { parseDescriptor } from "../../cli/values.ts";
import { isWellKnownName } from "../../dbus/names.ts";
import { STDERR, STDIN, STDOUT } from "../../sys/descriptors.ts";

function parseOwnName(text: string): string {
  if (!isWellKnownName(text)) throw new InvalidValue("it must be a D-Bus name, such as com.example.Game");
  return text;
}

function parseInput(text: string): number {
  const fd = parseDescriptor(text);
  if (fd === STDOUT || fd === STDERR) throw new InvalidValue("standard output and standard error are not for reading");
  return fd;
}

function parseInfoOutput(text: string): number {
  const fd = parseDescriptor(text);
  if (fd === STDIN || fd === STDERR) throw new InvalidValue("it must be 1, or above 2");
  return fd;
}

export const LAUNCHER_OPTIONS = {
  socket: {
    section: "Where to listen",
    flag: "--socket",
    value: "PATH|@NAME",
    help: "On a new socket at this absolute path, or on an abstract one",
  },
  socketDirectory: { flag: "--socket-directory", value: "DIR", help: "On a socket with a random name in DIR" },
  busName: {
    flag: "--bus-name",
    value: "NAME",
    parse: parseOwnName,
    repeat: true,
    help: "On the session bus, under each NAME",
  },
  session: { flag: "--session", help: "On the session bus, as com.steampowered.App<ID> unless --bus-name is given" },
  insideApp: { flag: "--inside-app", help: "The same as --session" },
  alongsideSteam: {
    flag: "--alongside-steam",
    help: "On the session bus, for commands that run outside the containers and without Steam's libraries",
  },
  replace: { flag: "--replace", opposite: "--no-replace", help: "Take the bus names over from another launcher" },

  infoFd: {
    section: "Starting",
    flag: "--info-fd",
    value: "FD",
    parse: parseInfoOutput,
    help: "When ready, print the address on FD and close it. The default is 1, or none with a COMMAND",
  },
  hint: { flag: "--hint", env: "SRT_LAUNCHER_SERVICE_HINT", help: "Show on standard error how to connect" },
  execFallback: { flag: "--exec-fallback", help: "If the launcher cannot be set up, run COMMAND in its place" },
  lockEnvFromFd: {
    flag: "--lock-env-from-fd",
    value: "FD",
    parse: parseInput,
    help: "Let no client change the variables whose names are read from FD, separated by NUL",
  },
  verbose: { flag: "--verbose", env: "PRESSURE_VESSEL_VERBOSE", help: "Say what is being done" },

  exitOnReadable: {
    section: "Stopping",
    flag: "--exit-on-readable",
    value: "FD",
    parse: parseInput,
    help: "Stop when FD has data or reaches its end",
  },
  stopOnExit: {
    flag: "--stop-on-exit",
    opposite: "--no-stop-on-exit",
    env: "SRT_LAUNCHER_SERVICE_STOP_ON_EXIT",
    help: "Stop when COMMAND ends (default)",
  },
  stopOnNameLoss: {
    flag: "--stop-on-name-loss",
    opposite: "--no-stop-on-name-loss",
    env: "SRT_LAUNCHER_SERVICE_STOP_ON_NAME_LOSS",
    help: "Stop when a bus name is taken over, and fail if one cannot be had (default)",
  },
  stopOnParentExit: {
    flag: "--stop-on-parent-exit",
    opposite: "--no-stop-on-parent-exit",
    help: "Stop when the parent process ends (default, except as pressure-vessel-launcher)",
  },
} as const satisfies OptionTable;
