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
    section: "Choosing a launcher",
    flag: "--socket",
    value: "PATH|@NAME",
    parse: parseSocket,
    help: "Connect to the launcher on this socket",
  },
  dbusAddress: {
    flag: "--dbus-address",
    value: "ADDRESS",
    help: "Connect to the launcher at this peer-to-peer D-Bus address",
  },
  busName: {
    flag: "--bus-name",
    value: "NAME",
    parse: parseBusName,
    repeat: true,
    help: "Connect to the launcher with this name on the session bus. If you give several names, the first one that exists is used",
  },
  insideApp: {
    flag: "--inside-app",
    value: "APPID",
    parse: (text: string) => parseBusName(appBusName(text)),
    repeat: true,
    help: "Connect to the launcher in this Steam game's container",
  },
  alongsideSteam: {
    flag: "--alongside-steam",
    help: "Connect to the launcher that runs alongside Steam, outside the games' containers",
  },
  host: { flag: "--host", help: "From inside Flatpak, run the command on the host" },
} as const satisfies OptionTable;

export const COMMAND_OPTIONS = {
  shellCommand: {
    section: "The command",
    flag: "--shell-command",
    aliases: ["-c"],
    value: "SCRIPT",
    help: "Run SCRIPT with sh. The remaining arguments become its $0, $1 and so on",
  },
  directory: {
    flag: "--directory",
    value: "DIR",
    help: "Run the command in DIR. If DIR is empty, use the launcher's working directory. The default is the current directory, if it exists for the launcher",
  },
  forwardFd: {
    flag: "--forward-fd",
    value: "FD",
    parse: parseForwarded,
    repeat: true,
    help: "Pass file descriptor FD to the command, in addition to 0, 1 and 2",
  },
  terminate: {
    flag: "--terminate",
    help: "Stop the launcher after the command exits, or immediately if no command is given",
  },
  verbose: { flag: "--verbose", env: "PRESSURE_VESSEL_VERBOSE", help: "Print details of what Vessel is doing" },

  clearEnv: {
    section: "Environment (inherited from the launcher; the last option for a variable wins)",
    flag: "--clear-env",
    help: "Start with an empty environment instead of the launcher's",
  },
  env: {
    flag: "--env",
    value: "NAME=VALUE",
    parse: parseAssignment,
    repeat: true,
    help: "Set an environment variable",
  },
  passEnv: {
    ...VARIABLE,
    flag: "--pass-env",
    help: "Copy a variable from the current environment, or unset it if it is not set here",
  },
  passEnvMatching: {
    flag: "--pass-env-matching",
    value: "GLOB",
    repeat: true,
    help: "Copy all matching variables from the current environment",
  },
  unsetEnv: { ...VARIABLE, flag: "--unset-env", help: "Unset an environment variable" },
  inheritEnv: {
    ...VARIABLE,
    flag: "--inherit-env",
    help: "Use the launcher's value of a variable, cancelling earlier options that changed it",
  },
  inheritEnvMatching: {
    flag: "--inherit-env-matching",
    value: "GLOB",
    repeat: true,
    help: "Use the launcher's values of all matching variables",
  },
  envFd: {
    flag: "--env-fd",
    value: "FD",
    parse: parseDescriptor,
    repeat: true,
    help: "Read environment variables from FD, as NUL-separated NAME=VALUE items",
  },

  appPath: {
    section: "With --bus-name=org.freedesktop.portal.Flatpak",
    flag: "--app-path",
    value: "DIR",
    help: "Mount DIR as /app in a new Flatpak sandbox. If DIR is empty, leave /app empty",
  },
  usrPath: { flag: "--usr-path", value: "DIR", help: "Mount DIR as /usr in a new Flatpak sandbox" },
  sharePids: { flag: "--share-pids", help: "Share this process's PID namespace with a new Flatpak sandbox" },
} as const satisfies OptionTable;

export const LAUNCH_OPTIONS = {
  ...TARGET_OPTIONS,
  list: { flag: "--list", help: "List the launchers on the session bus as --bus-name options, and exit" },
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
