// Runs a command in a running container, as if the game, or the machine's own command, had started it.
import { commandSteps } from "../plan/command.ts";
import { execPlan, startPlan, startPlanOrThrow } from "../plan/helper.ts";
import type { DescriptorMove, HelperPlan, Step } from "../plan/steps.ts";
import { terminalGuard } from "../plan/terminal-guard.ts";
import { exitStatus, waitForChild } from "../sys/children.ts";
import { close, pipe, STDERR, STDIN, STDOUT } from "../sys/descriptors.ts";
import { openPty } from "../sys/pty.ts";
import type { Environment } from "../sys/self.ts";
import { SIGNAL } from "../sys/signals.ts";
import { isTerminal } from "../sys/terminal.ts";
import type { Container } from "./find.ts";
import { isOwnGame, joinSteps, restrictionSteps } from "./join.ts";
import { type ProcessContext, processContextOf } from "./process-context.ts";

export const STATUS_ENTER_FAILED = 125;
/** The container's environment describes the terminal that it was started from, if any. */
const TERMINAL_VARIABLES = ["TERM", "COLORTERM"];
/** The container need not have the caller's shell. */
const DEFAULT_COMMAND = ["/bin/sh", "-c", 'command -v bash >/dev/null && exec bash; exec "$0"', "/bin/sh"];

export interface EnterRequest {
  readonly container: Container;
  /** Empty for a shell. */
  readonly argv: readonly string[];
  readonly callerEnvironment: Environment;
}

interface Terminal {
  readonly steps: readonly Step[];
  readonly moves: readonly DescriptorMove[];
}

function environmentOf({ container, callerEnvironment }: EnterRequest, game: ProcessContext | undefined): Environment {
  const environment = new Map(game?.environment ?? container.record.environment);
  for (const name of TERMINAL_VARIABLES) {
    const value = callerEnvironment.get(name);
    if (value !== undefined) environment.set(name, value);
  }
  return environment;
}

function planVisit(request: EnterRequest, terminal: Terminal, exitWithParent?: number): HelperPlan {
  const { container, argv } = request;
  const game = processContextOf(container);
  const command = { argv: argv.length > 0 ? argv : DEFAULT_COMMAND, environment: environmentOf(request, game) };
  const start = commandSteps({ ...command, moves: terminal.moves, keepsUmask: true, where: " in the container" });
  const restrictions = restrictionSteps(container);
  const steps: Step[] = [
    ...joinSteps(container, game),
    { op: "supervise", subreaper: false, exitWithParent, orphanSignal: SIGNAL.HUP, hold: [] },
    ...terminal.steps,
    // The caller's file limit goes before the container's own, and before a filter that may forbid the call.
    ...start.filter(({ op }) => op !== "exec"),
    ...restrictions,
    { op: "chdir", directories: [...(game ? [game.directory] : []), container.record.directory, "/"] },
    ...start.filter(({ op }) => op === "exec"),
  ];
  return { steps, failureStatus: STATUS_ENTER_FAILED };
}

/** The container never gets hold of the caller's terminal, from which it could go on reading after the command has ended. */
function visitOnPrivateTerminal(request: EnterRequest, terminals: readonly number[]): number {
  const { master, slave } = openPty(terminals[0]);
  const steps: Step[] = [{ op: "new-session" }, { op: "controlling-terminal", fd: slave }];
  const moves = terminals.map((to) => ({ from: slave, to }));
  const command = startPlanOrThrow(planVisit(request, { steps, moves }, process.pid));
  const lifeline = pipe();
  const input = terminals.includes(STDIN) ? STDIN : undefined;
  const output = terminals.find((fd) => fd !== STDIN) ?? STDIN;
  const relayStep: Step = { op: "relay", master, input, output, lifeline: lifeline.reader };
  const relay = startPlan({ steps: [relayStep], failureStatus: STATUS_ENTER_FAILED });
  const status = exitStatus(waitForChild(command));
  close(lifeline.writer);
  waitForChild(relay);
  return status;
}

/** Returns the command's exit status, unless it replaces this process. */
export function enterContainer(request: EnterRequest): number {
  if (isOwnGame(request.container)) {
    return execPlan(planVisit(request, { steps: [{ op: "no-new-privileges" }, ...terminalGuard()], moves: [] }));
  }
  const terminals = [STDIN, STDOUT, STDERR].filter(isTerminal);
  if (terminals.length > 0) return visitOnPrivateTerminal(request, terminals);
  return execPlan(planVisit(request, { steps: [{ op: "new-session" }], moves: [] }));
}
