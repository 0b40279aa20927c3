// The options that every function takes, whichever command it runs.
import { types } from "node:util";
import { alternatives } from "../cli/quote.ts";
import { checkPath, checkVariableName, isRecord, wrongValue } from "./checks.ts";
import type { Path } from "./values.ts";

/** Where output goes: to ours, nowhere, into a stream of the child, or as text into the result. */
export type Output = "inherit" | "null" | "pipe" | "capture";

/** How the process is started and ended, whichever command it runs. */
export interface ProcessOptions {
  /** The working directory. The default is ours. */
  readonly cwd?: Path | undefined;
  /** The whole environment. The default is ours. */
  readonly environment?: Readonly<Record<string, string | undefined>> | undefined;
  /** The default is "inherit". */
  readonly stdin?: "inherit" | "null" | "pipe" | undefined;
  /** All of standard input, in place of `stdin`. */
  readonly input?: string | Uint8Array | undefined;
  /** The default is "inherit", unless `text()` or its kin is called at once. */
  readonly stdout?: Output | undefined;
  /** The default is "inherit". */
  readonly stderr?: Output | undefined;
  /** Ends the command as `timeout` does. If it has aborted already, its reason is thrown and nothing starts. */
  readonly signal?: AbortSignal | undefined;
  /** Milliseconds until the command and its descendants get SIGTERM. The default, and 0, is no limit. */
  readonly timeout?: number | undefined;
  /** Milliseconds from that SIGTERM until SIGKILL. The default is 5 seconds, or 100 for a machine with `boot`. */
  readonly gracePeriod?: number | undefined;
  /** Throw a `CommandError` in place of a result that is no success. The default is true only for `text()` and its kin. */
  readonly throwOnFailure?: boolean | undefined;
  /** The `vessel` executable that does the work, found as `child_process` finds one. The default is this package's. */
  readonly executable?: Path | undefined;
}

type Check = (value: unknown, key: string) => void;

/** A longer delay makes a timer fire at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

function must(expected: string, isRight: (value: unknown) => boolean): Check {
  return (value, key) => {
    if (!isRight(value)) throw wrongValue(key, expected);
  };
}

function oneOf(...choices: readonly unknown[]): Check {
  return must(alternatives(choices.map((choice) => JSON.stringify(choice))), (value) => choices.includes(value));
}

const isMilliseconds = (value: unknown): boolean =>
  typeof value === "number" && ((value >= 0 && value <= LONGEST_TIMER) || value === Number.POSITIVE_INFINITY);

/** A signal may come from another realm, or from a polyfill. */
const isSignal = (value: unknown): boolean => typeof (value as Partial<AbortSignal>).throwIfAborted === "function";

/** child_process takes numbers and booleans too. Deno's process.env is no ordinary object. */
function checkEnvironment(value: unknown, key: string): void {
  if (value === process.env) return;
  if (!isRecord(value)) throw wrongValue(key, "an object of strings");
  for (const [name, each] of Object.entries(value)) {
    checkVariableName(name, key);
    if (!["string", "undefined", "number", "boolean"].includes(typeof each))
      throw wrongValue(`${key}.${name}`, "a string");
  }
}

/** As in child_process and fetch, `cwd` and `signal` may be null. */
const CHECKS: Readonly<Record<keyof ProcessOptions, Check>> = {
  cwd: (value, key) => checkPath(value ?? "", `the option ${key}`),
  environment: checkEnvironment,
  stdin: oneOf("inherit", "null", "pipe"),
  input: must("a string or a Uint8Array", (value) => typeof value === "string" || types.isUint8Array(value)),
  stdout: oneOf("inherit", "null", "pipe", "capture"),
  stderr: oneOf("inherit", "null", "pipe", "capture"),
  signal: must("an AbortSignal", (value) => value === null || isSignal(value)),
  timeout: must(`a number of milliseconds from 0 to ${LONGEST_TIMER}`, isMilliseconds),
  gracePeriod: must(`a number of milliseconds from 0 to ${LONGEST_TIMER}`, isMilliseconds),
  throwOnFailure: oneOf(true, false),
  executable(value, key) {
    if (checkPath(value, `the option ${key}`) === "") throw wrongValue(key, "a path that is not empty");
  },
};

export const PROCESS_KEYS = Object.keys(CHECKS) as readonly (keyof ProcessOptions)[];

export function checkProcessOptions(options: ProcessOptions): void {
  for (const key of PROCESS_KEYS) if (options[key] !== undefined) CHECKS[key](options[key], key);
}

export function feedsInput({ stdin, input }: ProcessOptions): boolean {
  return input !== undefined || stdin === "pipe";
}

/** Whether the caller has asked for a stream that a terminal in between would drop, merge or alter. */
export function redirectsStreams(options: ProcessOptions): boolean {
  return feedsInput(options) || [options.stdout, options.stderr].some((mode) => (mode ?? "inherit") !== "inherit");
}
