import { InvalidValue, type OptionTable } from "../../cli/options.ts";
import { parseAssignment, parseDescriptor, parseVariableName } from "../../cli/values.ts";
import { isBusName } from "../../dbus/names.ts";
import { appBusName } from "../../launcher/protocol.ts";
import { STDIN } from "../../sys/descriptors.ts";

function parseBusName(text: string): string {
  if (!isBusName(text)) throw new InvalidValue("it must be a D-Bus name, such as com.example.Game or :1.42");
  return text;
}

function parseSocket(text: string): string {
  if (!/^[/@]/.test(text)) throw new InvalidValue('it must be an absolute path, or "@" and an abstract name');
  return text;
}

function parseForwarded(text: string): number {
  const fd = parseDescriptor(text);
  if (fd === STDIN) throw new InvalidValue("standard input is always forwarded");
  return fd;
}

const VARIABLE = { value: "NAME", parse: parseVariableName, repeat: true } as const;

export const TARGET_OPTIONS = {
  socket: {
    section: "Which launcher",
    flag: "--socket",
    value: "PATH|@NAME",
    parse: parseSocket,
    help: "The one on this socket",
  },
  dbusAddress: { flag: "--dbus-address", value: "ADDRESS", help: "The one at this peer-to-peer D-Bus address" },
  busName: {
    flag: "--bus-name",
    value: "NAME",
    parse: parseBusName,
    repeat: true,
    help: "The one with this name on the session bus. Of several names, the first that has an owner is used",
  },
  insideApp: {
    flag: "--inside-app",
    value: "APPID",
    parse: (text: string) => parseBusName(appBusName(text)),
    repeat: true,
    help: "The one in this Steam game's container",
  },
  alongsideSteam: { flag: "--alongside-steam", help: "The one that runs where Steam does" },
  host: { flag: "--host", help: "Flatpak's service for commands on the host" },
} as const satisfies OptionTable;

export const COMMAND_OPTIONS = {
  shellCommand: {
    section: "The command",
    flag: "--shell-command",
    aliases: ["-c"],
    value: "SCRIPT",
    help: "Run SCRIPT with sh; further words become its $0, $1 and so on",
  },
  directory: {
    flag: "--directory",
    value: "DIR",
    help: "Start in DIR, or if that is empty in the launcher's directory. The default is ours, where the launcher has it",
  },
  forwardFd: {
    flag: "--forward-fd",
    value: "FD",
    parse: parseForwarded,
    repeat: true,
    help: "Hand descriptor FD over, besides 0, 1 and 2",
  },
  terminate: { flag: "--terminate", help: "Stop the launcher when the command has ended, or without one at once" },
  verbose: { flag: "--verbose", env: "PRESSURE_VESSEL_VERBOSE", help: "Say what is being done" },

  clearEnv: {
    section: "Its environment, which starts as the launcher's; the last option about a variable wins",
    flag: "--clear-env",
    help: "Start from an empty environment instead",
  },
  env: { flag: "--env", value: "NAME=VALUE", parse: parseAssignment, repeat: true, help: "Set a variable" },
  passEnv: { ...VARIABLE, flag: "--pass-env", help: "Copy a variable of ours, or remove it if we have none" },
  passEnvMatching: { flag: "--pass-env-matching", value: "GLOB", repeat: true, help: "Copy our variables that match" },
  unsetEnv: { ...VARIABLE, flag: "--unset-env", help: "Remove a variable" },
  inheritEnv: { ...VARIABLE, flag: "--inherit-env", help: "Keep the launcher's value after all" },
  inheritEnvMatching: {
    flag: "--inherit-env-matching",
    value: "GLOB",
    repeat: true,
    help: "The same for all that match",
  },
  envFd: {
    flag: "--env-fd",
    value: "FD",
    parse: parseDescriptor,
    repeat: true,
    help: "Set the NAME=VALUE items read from FD, which are separated by NUL",
  },

  appPath: {
    section: "With --bus-name=org.freedesktop.portal.Flatpak",
    flag: "--app-path",
    value: "DIR",
    help: "Mount DIR as /app, or if that is empty nothing",
  },
  usrPath: { flag: "--usr-path", value: "DIR", help: "Mount DIR as /usr" },
  sharePids: { flag: "--share-pids", help: "Use our PID namespace" },
} as const satisfies OptionTable;

export const LAUNCH_OPTIONS = {
  ...TARGET_OPTIONS,
  list: { flag: "--list", help: "Print an option for each launcher on the session bus, and exit" },
  ...COMMAND_OPTIONS,
  probe: {
    flag: "--probe",
    hidden: true,
    help: "For the library: print as JSON the option that leads to the launcher",
  },
  controlFd: {
    flag: "--control-fd",
    value: "FD",
    parse: parseDescriptor,
    hidden: true,
    help: "For the library: write the command's pid to the socket FD, and read signals for it from there",
  },
} as const satisfies OptionTable;
