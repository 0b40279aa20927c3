import { ADVERB_OPTIONS } from "../commands/game/adverb-options.ts";
import { WRAP_OPTIONS } from "../commands/game/wrap-options.ts";
import { SPAWN_OPTIONS } from "../machine/settings/options/table.ts";
import type { Action } from "../plan/steps.ts";
import { RUN_OPTIONS } from "../steam/run-options.ts";
import { Child } from "./child.ts";
import { type OptionsOf, taskFor } from "./options.ts";
import { query } from "./query.ts";

const TABLES = { wrap: WRAP_OPTIONS, run: RUN_OPTIONS, adverb: ADVERB_OPTIONS, spawn: SPAWN_OPTIONS } as const;

/** The options of `vessel wrap`, in camel case, and those of the process. */
export type WrapOptions = OptionsOf<typeof WRAP_OPTIONS>;
/** The options of `vessel run`, in camel case, and those of the process. */
export type RunOptions = OptionsOf<typeof RUN_OPTIONS>;
/** The options of `vessel adverb`, in camel case, and those of the process. */
export type AdverbOptions = OptionsOf<typeof ADVERB_OPTIONS>;
/** The options of `vessel spawn`, in camel case, and those of the process. */
export type SpawnOptions = OptionsOf<typeof SPAWN_OPTIONS>;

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
export function wrap(command: readonly string[], options: WrapOptions = {}): Child {
  return new Child(taskFor(["wrap"], WRAP_OPTIONS, command, options), options);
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
export function run(command: readonly string[], options: RunOptions = {}): Child {
  return new Child(taskFor(["run"], RUN_OPTIONS, command, options), options);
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
export function adverb(command: readonly string[], options: AdverbOptions = {}): Child {
  return new Child(taskFor(["adverb"], ADVERB_OPTIONS, command, options), options);
}

/**
 * Runs a command in an operating system's tree, or boots it, as systemd-nspawn does.
 *
 * @example
 * ```ts
 * import { spawn } from "vessel";
 *
 * await spawn(["uname", "-n"], { directory: "debian", ephemeral: true, hostname: "demo", console: "pipe" });
 * ```
 */
export function spawn(command: readonly string[], options: SpawnOptions = {}): Child {
  return new Child(taskFor(["spawn"], SPAWN_OPTIONS, command, options), options);
}

/** What would be done, in order. Big integers are decimal strings, and bytes are `{ base64 }`. */
export interface Plan {
  readonly steps: readonly ({ readonly op: Action["op"] } & Readonly<Record<string, unknown>>)[];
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
export async function plan<Name extends keyof typeof TABLES>(
  name: Name,
  command: readonly string[],
  options?: OptionsOf<(typeof TABLES)[Name]>,
): Promise<Plan> {
  return query(taskFor([name, "--dry-run=json"], TABLES[name], command, options ?? {}), options ?? {});
}
