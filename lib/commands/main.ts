// Finds the command that was asked for, runs it, and turns whatever it throws into words and a status.

import { type Command, type CommandEntry, type Invocation, STANDARD_OPTIONS } from "../cli/command.ts";
import { toVesselError, UsageError } from "../cli/errors.ts";
import { Listing } from "../cli/listing.ts";
import { configureLog, configureLogFromEnvironment, print } from "../cli/log.ts";
import { parseCommandLine } from "../cli/parse.ts";
import { reportError, watcherDescriptor } from "../cli/report.ts";
import { VERSION } from "../cli/version.ts";
import { basename } from "../sys/paths.ts";
import { restoreDefaultAction, SIGNAL } from "../sys/signals.ts";
import { relaxUmask } from "../sys/umask.ts";
import { ownCall } from "./call.ts";
import { COMMANDS } from "./index.ts";

const OWN_STATUSES = { usage: 2, failure: 1 } as const;

function fail(thrown: unknown, program: string, statuses: Command["statuses"]): number {
  if (thrown instanceof Listing) {
    // A program would take the status 0 for its command's.
    if (watcherDescriptor() !== undefined)
      return fail(new UsageError('Cannot use "help" as the value of an option'), program, statuses);
    print(thrown.message);
    return 0;
  }
  const error = toVesselError(thrown);
  const isUsage = error instanceof UsageError;
  const status = error.status ?? (isUsage ? statuses.usage : statuses.failure);
  reportError(isUsage && !error.remedy ? new UsageError(error.message, `See ${program} --help`) : error, status);
  return status;
}

async function runCommand(entry: CommandEntry, words: readonly string[], invocation: Invocation): Promise<number> {
  const { upstreamName, environment } = invocation;
  const upstream = upstreamName === undefined ? undefined : entry.upstream;
  const program = upstreamName ?? `vessel ${entry.name}`;
  configureLog({ program, style: upstream?.logStyle ?? "plain" });
  configureLogFromEnvironment(environment);

  const { command } = await entry.load();
  let isParsed = false;
  try {
    const parsed = parseCommandLine({ ...command.options, ...STANDARD_OPTIONS }, words, environment, command.syntax);
    isParsed = true;
    if (parsed.options.help) print((await import("../cli/help.ts")).commandHelp(program, command));
    else if (parsed.options.version) print(upstream?.version(program) ?? `vessel ${VERSION}`);
    else return await command.run(parsed, invocation);
    return 0;
  } catch (error) {
    if (!isParsed) command.beforeUsageError?.(invocation);
    if (error instanceof UsageError) command.recoverFromUsageError?.(error, words, invocation);
    const status = fail(error, program, command.statuses);
    if (status !== 0) await command.afterFailure?.(toVesselError(error), invocation);
    return status;
  }
}

function findCommand(words: readonly string[]): { entry: CommandEntry; rest: readonly string[] } | undefined {
  // The longer name goes first, so that "cache clear" is not "cache" with an operand.
  for (const length of [2, 1]) {
    const name = words.slice(0, length);
    if (name.length < length || name.some((word) => word.includes(" "))) continue;
    const entry = COMMANDS.find((each) => [each.name, ...(each.aliases ?? [])].includes(name.join(" ")));
    if (entry) return { entry, rest: words.slice(length) };
  }
  return undefined;
}

/** Returns the exit status, unless the command replaces the process. */
export async function main(): Promise<number> {
  try {
    // Where the caller ignores it, the kernel would reap our children before we learn how they ended.
    restoreDefaultAction(SIGNAL.CHLD);
    relaxUmask();
    const { calledAs, words, ...call } = ownCall();
    const context = { ...call, commands: COMMANDS };
    const upstreamName = basename(calledAs);
    const standIn = COMMANDS.find((entry) => entry.upstream?.names.includes(upstreamName));
    const isShebang = words.length > 1 && /\s/.test(words[0] ?? "");
    const all = isShebang ? (await import("../cli/shebang.ts")).expandShebang(words) : words;
    if (standIn) return await runCommand(standIn, all, { ...context, upstreamName });

    const asked = all[0] === "help" ? [...all.slice(1), "--help"] : all;
    const found = findCommand(asked);
    if (found) return await runCommand(found.entry, found.rest, { ...context, upstreamName: undefined });
    print((await import("./overview.ts")).overview(asked));
    return 0;
  } catch (error) {
    return fail(error, "vessel", OWN_STATUSES);
  }
}
