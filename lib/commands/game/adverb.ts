import { EX_UNAVAILABLE, planAdverb } from "../../adverb/adverb.ts";
import { chooseConsole, NO_CONSOLE, requireCommand, SHELL_NEEDS_TERMINAL } from "../../adverb/console.ts";
import { EnvironmentEdits } from "../../adverb/environment-edits.ts";
import { takeLock } from "../../adverb/lock-files.ts";
import { terminationAfter } from "../../adverb/supervision.ts";
import { defineCommand, type Invocation } from "../../cli/command.ts";
import { VesselError } from "../../cli/errors.ts";
import { logAtLeast } from "../../cli/log.ts";
import type { Parsed, Use } from "../../cli/options.ts";
import { requireInherited } from "../../cli/values.ts";
import { STATUS_NOT_FOUND } from "../../plan/command.ts";
import { printPlan } from "../../plan/dry-run.ts";
import { execPlan } from "../../plan/helper.ts";
import type { DescriptorMove } from "../../plan/steps.ts";
import { duplicate } from "../../sys/descriptors.ts";
import { type Environment, parentPid } from "../../sys/self.ts";
import { ADVERB_OPTIONS } from "./adverb-options.ts";

type Options = typeof ADVERB_OPTIONS;

const EX_USAGE = 64;
/** Under this name a command that is not executable counts as not found. */
const OLD_NAME = "pressure-vessel-adverb";

function checkDescriptors(uses: readonly Use<Options>[]): void {
  for (const use of uses) {
    if (use.key === "fd" || use.key === "passFd" || use.key === "envFd") requireInherited(use.value, use.flag);
    if (use.key === "assignFd") requireInherited(use.value.from, use.flag);
  }
}

function descriptorMoves(uses: readonly Use<Options>[]): DescriptorMove[] {
  return uses.flatMap((use) => {
    if (use.key === "passFd") return [{ from: use.value, to: use.value }];
    return use.key === "assignFd" ? [use.value] : [];
  });
}

function takeLocks(uses: readonly Use<Options>[]): number[] {
  const manner = { create: false, wait: false, write: false };
  return uses.flatMap((use) => {
    if (use.key === "create" || use.key === "wait" || use.key === "write") manner[use.key] = use.value;
    return use.key === "lockFile" ? [takeLock({ path: use.value, ...manner })] : [];
  });
}

function editEnvironment({ options, uses }: Parsed<Options>, environment: Environment): Map<string, string> {
  const edits = new EnvironmentEdits();
  for (const use of uses) {
    if (use.key === "env") edits.changes.set(use.value.name, use.value.value);
    if (use.key === "unsetEnv") edits.changes.set(use.value, undefined);
    if (use.key === "envFd") edits.readFrom(use.value);
    if (use.key === "inheritEnv") edits.changes.delete(use.value);
    if (use.key === "inheritEnvMatching") edits.inheritMatching(use.value);
  }
  return edits.applyTo(options.clearEnv ? new Map() : environment);
}

/** Returns false if the cache that LD_LIBRARY_PATH was meant to go with is not there. */
async function prepareLdCache({ options }: Parsed<Options>): Promise<boolean> {
  if (!options.regenerateLdSoCache || options.dryRun) return true;
  const { regenerateLdCache } = await import("../../adverb/ld-cache.ts");
  return regenerateLdCache(options.regenerateLdSoCache, options.addLdSoPath);
}

async function run(parsed: Parsed<Options>, { environment, upstreamName }: Invocation): Promise<number> {
  const { options, uses, operands } = parsed;
  // Asked first: if the parent dies while we wait for a lock, we must not settle for its successor.
  const exitWithParent = options.exitWithParent ? parentPid() : undefined;
  if (options.verbose) logAtLeast("debug");
  const console = options.batch ? NO_CONSOLE : chooseConsole(options.shell, options.terminal);
  if (!console) throw new VesselError(SHELL_NEEDS_TERMINAL.message, { code: "NO_TERMINAL", ...SHELL_NEEDS_TERMINAL });
  requireCommand(operands, console);
  checkDescriptors(uses);

  const variables = editEnvironment(parsed, environment);
  const locks = options.dryRun ? [] : takeLocks(uses);
  const hasLdCache = await prepareLdCache(parsed);
  if (hasLdCache && options.setLdLibraryPath !== undefined) variables.set("LD_LIBRARY_PATH", options.setLdLibraryPath);
  const plan = await planAdverb({
    command: operands,
    environment,
    variables,
    console,
    moves: descriptorMoves(uses),
    // The supervisor closes its standard input and output, but not copies of them.
    hold: [...options.fd.map(duplicate), ...locks],
    modules: [...options.ldPreload, ...options.ldAudit],
    overridesPath: options.overridesPath,
    generateLocales: options.generateLocales ?? false,
    subreaper: options.subreaper ?? false,
    termination: terminationAfter(options.terminateTimeout, options.terminateIdleTimeout),
    exitWithParent,
    notExecutableStatus: upstreamName === OLD_NAME ? STATUS_NOT_FOUND : undefined,
  });
  return options.dryRun ? printPlan(plan, options.dryRun) : execPlan(plan);
}

export const command = defineCommand({
  usage: "[OPTION]... [--] COMMAND [ARGUMENT]...",
  description: `Runs COMMAND as a child process, without a container. It can hold locks for the command, and prepare its
    libraries and locales. It forwards SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1 and SIGUSR2, and exits with the command's
    status.

    Other exit statuses: 64 if the command line is invalid, 69 if setup fails, 75 if another process holds a lock, 126 if
    the command cannot be executed, 127 if it is not found, and 128+N if signal N kills it.`,
  options: ADVERB_OPTIONS,
  statuses: { usage: EX_USAGE, failure: EX_UNAVAILABLE },
  run,
});
