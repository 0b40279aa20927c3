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
  if (fd === STDOUT || fd === STDERR) throw new InvalidValue("standard output and standard error cannot be read from");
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
    help: "Listen on a new socket at the absolute path PATH, or on the abstract socket NAME",
  },
  socketDirectory: { flag: "--socket-directory", value: "DIR", help: "Listen on a socket with a random name in DIR" },
  busName: {
    flag: "--bus-name",
    value: "NAME",
    parse: parseOwnName,
    repeat: true,
    help: "Listen on the session bus as NAME. You can give several names",
  },
  session: {
    flag: "--session",
    help: "Listen on the session bus, as com.steampowered.App<ID> unless --bus-name is given",
  },
  insideApp: { flag: "--inside-app", help: "Alias for --session" },
  alongsideSteam: {
    flag: "--alongside-steam",
    help: "Listen on the session bus for commands that should run outside the games' containers, without Steam's libraries",
  },
  replace: { flag: "--replace", opposite: "--no-replace", help: "Take over the bus names from another launcher" },

  infoFd: {
    section: "Starting",
    flag: "--info-fd",
    value: "FD",
    parse: parseInfoOutput,
    help: "When ready, print the address on FD and close it. The default is 1, or no output if a COMMAND is given",
  },
  hint: {
    flag: "--hint",
    env: "SRT_LAUNCHER_SERVICE_HINT",
    help: "Print instructions for connecting on standard error",
  },
  execFallback: { flag: "--exec-fallback", help: "If the launcher cannot be set up, run COMMAND directly" },
  lockEnvFromFd: {
    flag: "--lock-env-from-fd",
    value: "FD",
    parse: parseInput,
    help: "Read NUL-separated variable names from FD, and do not let clients change those variables",
  },
  verbose: { flag: "--verbose", env: "PRESSURE_VESSEL_VERBOSE", help: "Print details of what Vessel is doing" },

  exitOnReadable: {
    section: "Stopping",
    flag: "--exit-on-readable",
    value: "FD",
    parse: parseInput,
    help: "Stop when FD has data or reaches end of file",
  },
  stopOnExit: {
    flag: "--stop-on-exit",
    opposite: "--no-stop-on-exit",
    env: "SRT_LAUNCHER_SERVICE_STOP_ON_EXIT",
    help: "Stop when COMMAND exits (the default)",
  },
  stopOnNameLoss: {
    flag: "--stop-on-name-loss",
    opposite: "--no-stop-on-name-loss",
    env: "SRT_LAUNCHER_SERVICE_STOP_ON_NAME_LOSS",
    help: "Stop if another process takes over a bus name, and fail if a name is not available (the default)",
  },
  stopOnParentExit: {
    flag: "--stop-on-parent-exit",
    opposite: "--no-stop-on-parent-exit",
    help: "Stop when the parent process exits (the default, except when run as pressure-vessel-launcher)",
  },
} as const satisfies OptionTable;
