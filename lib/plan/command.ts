// The last steps of most plans: starting a command as a shell would.

import { quote } from "../cli/quote.ts";
import { fileSystemOf, mountHolding } from "../sys/mount-table.ts";
import { isRefused } from "../sys/path-check.ts";
import { join } from "../sys/paths.ts";
import { callerFileLimit, type Environment, type Limit, RLIMIT_NOFILE } from "../sys/self.ts";
import { umaskSetAside } from "../sys/umask.ts";
import type { Cause, DescriptorMove, Failure, Step } from "./steps.ts";

export const STATUS_NOT_EXECUTABLE = 126;
export const STATUS_NOT_FOUND = 127;
export const DEFAULT_PATH = "/usr/local/bin:/usr/bin:/bin";

export interface CommandSpec {
  readonly argv: readonly string[];
  readonly environment: Environment;
  /** Where to look for a command without a slash. The default is the environment's PATH. */
  readonly searchPath?: string | undefined;
  /** Descriptors beyond the inherited 0 to 2, or in their place. */
  readonly moves?: readonly DescriptorMove[];
  /** The default is the limit of Vessel's caller. */
  readonly fileLimit?: Limit | undefined;
  /** Otherwise the command gets that of Vessel's caller. */
  readonly keepsUmask?: boolean;
  readonly keepsIgnoredSignals?: true | undefined;
  /** Such as " in the container", for messages. */
  readonly where?: string;
  /** The default is `STATUS_NOT_EXECUTABLE`. */
  readonly notExecutableStatus?: number | undefined;
}

/**
 * The paths to try for `name`. An empty item of the search path means the working directory.
 * Those on a mount that does not answer come last.
 */
export function commandPaths(name: string, searchPath: string): string[] {
  if (name === "" || name.includes("/")) return [name];
  const paths = searchPath.split(":").map((directory) => join(directory, name));
  const refused = paths.filter((path) => isRefused(path));
  return [...paths.filter((path) => !refused.includes(path)), ...refused];
}

export function noexecCause(name: string): Cause | undefined {
  const mount = name.includes("/") && fileSystemOf(name)?.noExec ? mountHolding(name) : undefined;
  if (!mount) return undefined;
  return {
    text: `it is on ${quote(mount.path)}, which is mounted noexec`,
    remedy: 'Mount that file system with the "exec" option, or move the program elsewhere',
  };
}

function whyDenied(name: string): Cause {
  const remedy = "Check its permissions, and those of its directories";
  return noexecCause(name) ?? { text: "it is not an executable file", remedy };
}

function execFailure(name: string, searchPath: string, where: string, status = STATUS_NOT_EXECUTABLE): Failure {
  const isSearched = !name.includes("/");
  return {
    status,
    causes: {
      ENOENT: {
        text: isSearched ? `there is no such command${where}` : `it does not exist${where}`,
        remedy: isSearched ? `Give its full path; it was not found in ${quote(searchPath)}` : "Check the path",
        status: STATUS_NOT_FOUND,
      },
      ELIBACC: {
        text: `its interpreter does not exist${where}`,
        remedy: 'For a script, check the "#!" line; for a program, install the dynamic loader for its architecture',
        status: STATUS_NOT_FOUND,
      },
      EACCES: whyDenied(name),
    },
  };
}

export function environmentItems(environment: Environment): string[] {
  return Array.from(environment, ([name, value]) => `${name}=${value}`);
}

/** Starts the command with nothing of the JavaScript runtime left on it. */
export function commandSteps({ argv, environment, moves = [], where = "", ...spec }: CommandSpec): Step[] {
  const name = argv[0] ?? "";
  const searchPath = spec.searchPath ?? environment.get("PATH") ?? DEFAULT_PATH;
  const mask = spec.keepsUmask ? undefined : umaskSetAside();
  return [
    { op: "descriptors", moves },
    ...(mask === undefined ? [] : [{ op: "umask", mask } as const]),
    { op: "limit", resource: RLIMIT_NOFILE, limit: spec.fileLimit ?? callerFileLimit() },
    {
      op: "exec",
      paths: commandPaths(name, searchPath),
      argv,
      environment: environmentItems(environment),
      shell: "/bin/sh",
      keepsIgnoredSignals: spec.keepsIgnoredSignals,
      failure: execFailure(name, searchPath, where, spec.notExecutableStatus),
    },
  ];
}
