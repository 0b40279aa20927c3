// The execution context of a launched command: its variables, directory, descriptors and session.
import { commandSteps, DEFAULT_PATH } from "../../plan/command.ts";
import type { DescriptorMove, Step } from "../../plan/steps.ts";
import { O_RDONLY, open, STDERR, STDIN, STDOUT } from "../../sys/descriptors.ts";
import { workingDirectory } from "../../sys/files.ts";
import { callerFileLimit, type Environment, type Limit, TRADITIONAL_FILE_LIMIT } from "../../sys/self.ts";
import { isTerminal } from "../../sys/terminal.ts";
import { logicalDirectory } from "../directory.ts";
import type { LaunchRequest } from "./request.ts";

/** The server keeps its own high limit, for its many connections. */
function commandFileLimit(): Limit {
  const { hard } = callerFileLimit();
  return { soft: BigInt(Math.min(Number(hard), Number(TRADITIONAL_FILE_LIMIT))), hard };
}

/** A terminal that already belongs to a session stays there. */
function terminalSteps({ descriptors }: LaunchRequest): Step[] {
  const candidates = [descriptors.get(STDIN), descriptors.get(STDOUT)].filter((fd) => fd !== undefined);
  return candidates
    .filter(isTerminal)
    .map((fd) => ({ op: "controlling-terminal", fd, failure: { severity: "ignored" } }));
}

function directorySteps({ directory }: LaunchRequest): Step[] {
  if (directory === "") return [];
  return [{ op: "chdir", directories: [directory.startsWith("/") ? directory : `${workingDirectory()}/${directory}`] }];
}

export class ExecContext {
  readonly #environment: Environment;
  readonly #locked: ReadonlySet<string>;
  readonly #directory: string;
  readonly #fileLimit = commandFileLimit();
  readonly #nullDevice = open("/dev/null", O_RDONLY);

  /** No request can change a `locked` variable. */
  constructor(environment: Environment, locked: ReadonlySet<string>) {
    this.#environment = environment;
    this.#locked = locked;
    this.#directory = logicalDirectory(environment) ?? ".";
  }

  /** `mainPid` is the pid of the wrapped command, while that lives. */
  stepsFor(request: LaunchRequest, mainPid: number | undefined): Step[] {
    const command = commandSteps({
      argv: request.argv,
      environment: this.#variablesFor(request, mainPid),
      searchPath: this.#environment.get("PATH") ?? DEFAULT_PATH,
      moves: this.#movesFor(request),
      fileLimit: this.#fileLimit,
    });
    return [{ op: "new-session" }, ...terminalSteps(request), ...directorySteps(request), ...command];
  }

  #variablesFor(request: LaunchRequest, mainPid: number | undefined): Environment {
    const inherited = [...this.#environment].filter(([name]) => !request.clearsEnvironment || this.#locked.has(name));
    const variables = new Map(inherited);
    const change = (name: string, value: string | undefined): void => {
      if (this.#locked.has(name)) return;
      if (value === undefined) variables.delete(name);
      else variables.set(name, value);
    };
    change("MAINPID", mainPid?.toString());
    for (const [name, value] of request.changes) change(name, value);
    return variables.set("PWD", request.directory || this.#directory);
  }

  #movesFor({ descriptors }: LaunchRequest): DescriptorMove[] {
    const sources = new Map([[STDIN, this.#nullDevice], [STDOUT, STDERR], ...descriptors]);
    return Array.from(sources, ([to, from]) => ({ from, to }));
  }
}
