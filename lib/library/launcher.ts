// The launcher's client. Each command is followed by a "vessel launch" of its own, which holds the connection.
import { constants } from "node:os";
import { UsageError, VesselError } from "../cli/errors.ts";
import { quote } from "../cli/quote.ts";
import { COMMAND_OPTIONS, LAUNCH_OPTIONS, TARGET_OPTIONS } from "../commands/launcher/launch-options.ts";
import { CONTROL_GROUP_BIT } from "../launcher/protocol.ts";
import { SIGNAL } from "../sys/signals.ts";
import { Child, type ControlSocket, type ProcessOptions, type Task } from "./child.ts";
import { type OptionsOf, taskFor } from "./options.ts";
import { query } from "./query.ts";

/** What finds the launcher, and so is the same for all of its commands. */
type ClientOptions = Pick<ProcessOptions, "environment" | "executable">;

/**
 * Which launcher: `socket`, `dbusAddress`, or on the session bus `busName`, `insideApp`, `alongsideSteam` or `host`.
 * `environment` names the session bus and is the source of `passEnv`. `signal` aborts only the connecting.
 */
export type ConnectOptions = Pick<OptionsOf<typeof TARGET_OPTIONS>, keyof typeof TARGET_OPTIONS | "signal"> &
  ClientOptions;

/** The options of `vessel launch` about the command, in camel case, and those of its standard streams. */
export type LaunchOptions = Omit<OptionsOf<typeof COMMAND_OPTIONS>, keyof ClientOptions>;

/** How `LaunchedCommand.kill` aims. */
export interface KillOptions {
  /** Signal the command's process group, and so what it has started too. */
  readonly group?: boolean | undefined;
}

const LAST_STANDARD_DESCRIPTOR = 2;

function signalNumber(signal: string | number): number {
  const number = typeof signal === "number" ? signal : constants.signals[signal as NodeJS.Signals];
  if (Number.isInteger(number) && number >= 0 && number <= SIGNAL.RTMAX) return number;
  throw new UsageError(`Cannot send ${quote(String(signal))}: there is no such signal`);
}

function withLink({ words: [name = "", ...words], descriptors = [] }: Task): Task {
  const link = Math.max(LAST_STANDARD_DESCRIPTOR, ...descriptors) + 1;
  return { words: [name, `${LAUNCH_OPTIONS.controlFd.flag}=${link}`, ...words], descriptors, link };
}

/** The client writes one short line, and so in one piece. */
function announcedPid(link: ControlSocket | undefined): Promise<number | undefined> {
  return new Promise((resolve) => {
    if (!link) return resolve(undefined);
    link.on("data", (line) => resolve(Number(line)));
    for (const event of ["end", "close", "error"] as const) link.on(event, () => resolve(undefined));
  });
}

/** A command that a launcher runs. Its `pid` is that of the client which follows it, on our side. */
export class LaunchedCommand extends Child {
  /** The command's own pid, in the launcher's PID namespace. It settles once the command has started, or cannot. */
  readonly commandPid: Promise<number>;

  /** Not for users of the library, who get commands from `Launcher.launch`. */
  constructor(task: Task, options: ProcessOptions) {
    super(withLink(task), options);
    this.commandPid = announcedPid(this.link).then((pid) => pid ?? this.#throwFailure());
    this.commandPid.catch(() => {});
  }

  /** Any signal arrives, SIGKILL too. One that is sent before the start waits for it; after the end it is dropped. */
  override kill(signal: `SIG${string}` | number = "SIGTERM", { group }: KillOptions = {}): void {
    this.link?.write(Uint8Array.of(signalNumber(signal) | (group ? CONTROL_GROUP_BIT : 0)));
  }

  async #throwFailure(): Promise<never> {
    const { code } = await this;
    throw new VesselError(`Cannot start the command: its client ended with status ${code}`, { code: "LAUNCH_FAILED" });
  }
}

/** A launcher that has answered. `connectToLauncher` gives one. */
export class Launcher {
  /** The option that leads to it. */
  readonly #target: string;
  readonly #client: ClientOptions;
  readonly #running = new Set<LaunchedCommand>();
  #isClosed = false;

  /** Not for users of the library. */
  constructor(target: string, client: ClientOptions) {
    this.#target = target;
    this.#client = client;
  }

  /**
   * Starts a command there. It has the launcher's environment, changed by `env`, `unsetEnv` and their kin. Awaiting
   * it throws `LAUNCH_FAILED` if it cannot start, and `LAUNCHER_GONE` if the launcher vanishes under it.
   */
  launch(command: readonly string[], options: LaunchOptions = {}): LaunchedCommand {
    this.#requireOpen("launch a command");
    if ("environment" in options)
      throw new UsageError("Cannot use the option environment for one command", "Use env, with clearEnv if need be");
    const task = taskFor(["launch", this.#target], COMMAND_OPTIONS, command, options);
    if (command.length === 0 && options.shellCommand === undefined) throw new UsageError("No command was given");
    const launched = new LaunchedCommand(task, { ...options, ...this.#client });
    const forget = (): unknown => this.#running.delete(launched);
    this.#running.add(launched);
    launched.then(forget, forget);
    return launched;
  }

  /** Asks the launcher to stop. It sends SIGTERM to the commands of all its clients, which still get their results. */
  async terminate(): Promise<void> {
    this.#requireOpen("stop the launcher");
    await new Child({ words: ["launch", this.#target, "--terminate"] }, { ...this.#client, stdin: "null" });
  }

  /** Sends SIGTERM to the groups of our own commands, and waits for their results. The launcher carries on. */
  async close(): Promise<void> {
    this.#isClosed = true;
    for (const command of this.#running) command.kill("SIGTERM", { group: true });
    await Promise.allSettled(this.#running);
  }

  #requireOpen(action: string): void {
    if (this.#isClosed) throw new VesselError(`Cannot ${action}: close() has been called`, { code: "LAUNCHER_CLOSED" });
  }
}

/**
 * Finds a launcher, Vessel's or Valve's, and checks that it answers. If another takes its bus name over later,
 * commands still go to the one that was found.
 *
 * @example
 * ```ts
 * import { connectToLauncher, wrap } from "vessel";
 *
 * const socket = `${process.cwd()}/launcher`;
 * const container = wrap([`--socket=${socket}`], { launcher: true, stdout: "pipe" });
 * await new Response(container.stdout).text(); // It ends when the launcher is ready.
 *
 * const launcher = await connectToLauncher({ socket });
 * const { code, stdout } = await launcher.launch(["printenv", "LEVEL"], { env: "LEVEL=3", stdout: "capture" });
 * console.log(code, stdout);
 * await launcher.terminate();
 * await container;
 * ```
 */
export async function connectToLauncher(options: ConnectOptions): Promise<Launcher> {
  const { environment = process.env, executable, signal } = options;
  const client = { environment: { ...environment }, executable };
  const { words } = taskFor([], TARGET_OPTIONS, [], options);
  const target = await query<string>({ words: ["launch", LAUNCH_OPTIONS.probe.flag, ...words] }, { ...client, signal });
  return new Launcher(target, client);
}
