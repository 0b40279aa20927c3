// The launcher's client. Each command is followed by a "vessel launch" of its own, which holds the connection.
import { UsageError, VesselError } from "../cli/errors.ts";
import { checkOptionsObject, wrongValue } from "./checks.ts";
import { Child, type Inferred, type OutcomeOf, type StreamsOf } from "./child.ts";
import { LAUNCH_SPECS, type LaunchFlags, TARGET_SPECS, type TargetFlags } from "./command-options.ts";
import { absolute, givenDirectory } from "./locate.ts";
import { taskFor } from "./options.ts";
import type { ProcessOptions } from "./process-options.ts";
import { perform, query } from "./query.ts";
import type { Outcome } from "./result.ts";
import { signalNumber } from "./signals.ts";
import { FIRST_FREE_DESCRIPTOR } from "./stdio.ts";
import type { Task } from "./task.ts";

/** What finds the launcher, and so is the same for all of its commands. */
type ClientOptions = Pick<ProcessOptions, "environment" | "executable">;

/**
 * Which launcher: `socket`, `dbusAddress`, or on the session bus `busName`, `insideApp`, `alongsideSteam` or `host`.
 * `environment` names the session bus and is the source of `passEnv`. `signal` and `timeout` are for the connecting.
 */
export type ConnectOptions = TargetFlags & Pick<ProcessOptions, "signal" | "timeout"> & ClientOptions;

/** The options of `vessel launch` about the command, in camel case, and those of its standard streams. */
export type LaunchOptions<Text extends string = never> = LaunchFlags<Text> & Omit<ProcessOptions, keyof ClientOptions>;

/** How `LaunchedCommand.kill` aims. */
export interface KillOptions {
  /** Signal the command's process group, and so what it has started too. The default is true only for SIGKILL. */
  readonly group?: boolean | undefined;
}

function withLink(task: Task): Task {
  const link = Math.max(FIRST_FREE_DESCRIPTOR, ...(task.descriptors ?? []).map((fd) => fd + 1));
  return { ...task, words: [`--control-fd=${link}`, ...task.words], link };
}

/** Left to itself, the client would take the launcher's directory if ours is not there. */
function withDirectory(task: Task, options: LaunchOptions): Task {
  if (!options.cwd || options.directory !== undefined) return task;
  return { ...task, words: [`--directory=${absolute(givenDirectory(options))}`, ...task.words] };
}

/** A command that a launcher runs. Its `pid` is that of the client which follows it, on our side. */
export class LaunchedCommand<Ended extends Outcome = Outcome> extends Child<Ended> {
  /** The command's own pid, in the launcher's PID namespace. It settles once the command has started, or cannot. */
  readonly commandPid: Promise<number>;

  /** Not for users of the library, who get commands from `Launcher.launch`. */
  constructor(task: Task, options: ProcessOptions) {
    super(withLink(task), options);
    this.commandPid = Promise.resolve(this.control.commandPid).then((pid) => pid ?? this.#throwFailure());
    this.commandPid.catch(() => {});
  }

  /** Any signal arrives, SIGKILL too. One that is sent before the start waits for it; after the end it is dropped. */
  override kill(signal: `SIG${string}` | number = "SIGTERM", options: KillOptions = {}): void {
    checkOptionsObject(options);
    const { group } = options;
    if (group !== undefined && typeof group !== "boolean") throw wrongValue("group", "true or false");
    this.control.signal(signalNumber(signal), group);
  }

  async #throwFailure(): Promise<never> {
    const { code } = await this;
    throw new VesselError(`Cannot start the command: its client ended with status ${code}`, { code: "LAUNCH_FAILED" });
  }
}

/** A launcher that has answered. `connectToLauncher` gives one. */
export class Launcher implements AsyncDisposable {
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
  launch<const Given = unknown, Text extends string = never>(
    command: readonly string[],
    options?: LaunchOptions<Text> | Inferred<Given>,
  ): LaunchedCommand<OutcomeOf<Given>> & StreamsOf<Given> {
    // The options are checked there, and then decide the streams and the fields of the result.
    return this.#launch(command, options as LaunchOptions) as LaunchedCommand<OutcomeOf<Given>> & StreamsOf<Given>;
  }

  #launch(command: readonly string[], options: LaunchOptions = {}): LaunchedCommand {
    this.#requireOpen("launch a command");
    const task = taskFor({ name: ["launch", this.#target], specs: LAUNCH_SPECS }, command, options);
    if ("environment" in options)
      throw new UsageError("Cannot use the option environment for one command", "Use env, with clearEnv if need be");
    if (command.length === 0 && options.shellCommand === undefined) throw new UsageError("No command was given");
    const launched = new LaunchedCommand(withDirectory(task, options), { ...options, ...this.#client });
    const forget = (): unknown => this.#running.delete(launched);
    this.#running.add(launched);
    launched.then(forget, forget);
    return launched;
  }

  /** Asks the launcher to stop. It sends SIGTERM to the commands of all its clients, which still get their results. */
  async terminate(): Promise<void> {
    this.#requireOpen("stop the launcher");
    await perform({ name: ["launch"], words: [this.#target, "--terminate"] }, this.#client);
  }

  /** Sends SIGTERM to the groups of our own commands, and waits for their results. The launcher carries on. */
  async close(): Promise<void> {
    this.#isClosed = true;
    for (const command of this.#running) command.kill("SIGTERM", { group: true });
    await Promise.allSettled(this.#running);
  }

  /** For `await using`: as `close`, with SIGKILL for a command that outlasts its grace period. */
  async [Symbol.asyncDispose](): Promise<void> {
    this.#isClosed = true;
    await Promise.all(Array.from(this.#running, (command) => command[Symbol.asyncDispose]()));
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
 * const { code, stdout } = await launcher.launch(["printenv", "LEVEL"], { env: { LEVEL: "3" }, stdout: "capture" });
 * console.log(code, stdout);
 * await launcher.terminate();
 * await container;
 * ```
 */
export async function connectToLauncher(options: ConnectOptions): Promise<Launcher> {
  const task = taskFor({ name: ["launch", "--probe"], specs: TARGET_SPECS }, [], options);
  const { environment = process.env, executable, signal, timeout } = options;
  // A relative path has to stay what it is now, wherever a command is to start.
  const isRelative = typeof executable === "string" && executable.includes("/");
  const client = { environment: { ...environment }, executable: isRelative ? absolute(executable) : executable };
  return new Launcher(await query<string>(task, { ...client, signal, timeout }), client);
}
