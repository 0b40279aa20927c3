import { UsageError } from "../cli/errors.ts";
import { alternatives } from "../cli/quote.ts";
import { Child, type ChildOf, type Inferred } from "./child.ts";
import type { AdverbFlags, RunFlags, SpawnFlags, WrapFlags } from "./command-options.ts";
import { type ProcessOptions, redirectsStreams } from "./process-options.ts";
import { query } from "./query.ts";
import { TASKS } from "./tasks.ts";
import type { Assignments } from "./values.ts";

/** The options of `vessel wrap`, in camel case, and those of the process. */
export type WrapOptions<Text extends string = never> = WrapFlags<Text> &
  ProcessOptions & {
    /** Changes to `environment`. */
    readonly env?: Assignments | undefined;
  };
/** The options of `vessel run`, in camel case, and those of the process. */
export type RunOptions<Text extends string = never> = RunFlags<Text> & ProcessOptions;
/** The options of `vessel adverb`, in camel case, and those of the process. */
export type AdverbOptions<Text extends string = never> = AdverbFlags<Text> & ProcessOptions;
/** The options of `vessel spawn`, in camel case, and those of the process. */
export type SpawnOptions<Text extends string = never> = SpawnFlags<Text> &
  ProcessOptions & {
    /** Variables for the command, as with `setenv`. A machine inherits none. */
    readonly env?: Assignments | undefined;
  };

type CommandName = "wrap" | "run" | "adverb" | "spawn";

/** TypeScript infers `Text` through conditions, and would not through a table. */
type OptionsFor<Name extends CommandName, Text extends string> = Name extends "wrap"
  ? WrapOptions<Text>
  : Name extends "run"
    ? RunOptions<Text>
    : Name extends "adverb"
      ? AdverbOptions<Text>
      : SpawnOptions<Text>;

function start<Given>(name: CommandName, command: readonly string[], options: unknown = {}): ChildOf<Given> {
  // Making the task checks the options, which then decide the streams and the fields of the result.
  const checked = options as ProcessOptions;
  return new Child(TASKS[name](command, checked), checked) as ChildOf<Given>;
}

/**
 * Runs a command in a game's container, on the host's /usr or on a runtime's.
 *
 * @example
 * ```ts
 * import { wrap } from "vessel";
 *
 * const { code, stdout } = await wrap(["ls", "-A"], { shareHome: false, steamAppId: 70, stdout: "capture" });
 * console.log(code, stdout);
 * ```
 */
export function wrap<const Given = unknown, Text extends string = never>(
  command: readonly string[],
  options?: WrapOptions<Text> | Inferred<Given>,
): ChildOf<Given> {
  return start("wrap", command, options);
}

/**
 * Runs a game with a private home and with its profile from config.toml.
 *
 * @example
 * ```ts
 * import { run } from "vessel";
 *
 * await run(["sh", "-c", "echo level 3 > ~/save"], { name: "demo", offline: true });
 * ```
 */
export function run<const Given = unknown, Text extends string = never>(
  command: readonly string[],
  options?: RunOptions<Text> | Inferred<Given>,
): ChildOf<Given> {
  return start("run", command, options);
}

/**
 * Supervises a command without a container: locks, descendants, preloads and locales.
 *
 * @example
 * ```ts
 * import { adverb } from "vessel";
 *
 * await adverb(["sh", "-c", "sleep 60 &"], { lockFile: "job.lock", create: true, terminateTimeout: 1 });
 * ```
 */
export function adverb<const Given = unknown, Text extends string = never>(
  command: readonly string[],
  options?: AdverbOptions<Text> | Inferred<Given>,
): ChildOf<Given> {
  return start("adverb", command, options);
}

/**
 * Runs a command in an operating system's tree, or boots it, as systemd-nspawn does.
 *
 * @example
 * ```ts
 * import { spawn } from "vessel";
 *
 * await spawn(["uname", "-n"], { directory: "debian", ephemeral: true, hostname: "demo" });
 * ```
 */
export function spawn<const Given = unknown, Text extends string = never>(
  command: readonly string[],
  options?: SpawnOptions<Text> | Inferred<Given>,
): ChildOf<Given> {
  return start("spawn", command, options);
}

/** What would be done, in order. Big integers are decimal strings, and bytes are `{ base64 }`. */
export interface Plan {
  readonly steps: readonly ({ readonly op: string } & Readonly<Record<string, unknown>>)[];
}

/**
 * Gives the steps that a command would take, without taking them. It may fill the cache.
 *
 * @example
 * ```ts
 * import { plan } from "vessel";
 *
 * const { steps } = await plan("wrap", ["true"], { filesystem: ["/srv"] });
 * console.log(steps.filter((step) => step.op === "bind").length);
 * ```
 */
export async function plan<Name extends CommandName, Text extends string = never>(
  name: Name,
  command: readonly string[],
  options?: OptionsFor<Name, Text>,
): Promise<Plan> {
  if (!Object.hasOwn(TASKS, name))
    throw new UsageError(`Cannot plan that: the name must be ${alternatives(Object.keys(TASKS))}`);
  const given: ProcessOptions = options === undefined ? {} : options;
  const task = TASKS[name](command, given);
  const defaults = task.defaults?.(redirectsStreams(given)) ?? [];
  return query({ ...task, defaults: () => ["--dry-run=json", ...defaults] }, given);
}
