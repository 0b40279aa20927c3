// Connects the container's console to our standard input and output, through a relay that is a process of its
// own: it copies faster than we could, and it gives the terminal back even if we are killed.

import { log } from "../../cli/log.ts";
import { printable } from "../../cli/quote.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import type { StopRequests } from "../../lifetime/stop-requests.ts";
import { startPlan } from "../../plan/helper.ts";
import type { ConsoleAction } from "../../plan/host-actions.ts";
import type { Step } from "../../plan/steps.ts";
import { integers } from "../../sys/bytes.ts";
import { exitStatus, openProcess, waitForChild } from "../../sys/children.ts";
import { close, POLLIN, pipe, STDIN, STDOUT, writeAll } from "../../sys/descriptors.ts";
import { orUndefined } from "../../sys/errno.ts";
import type { EventLoop } from "../../sys/event-loop.ts";
import { hostName } from "../../sys/host-name.ts";
import type { Environment } from "../../sys/self.ts";
import { SIGNAL } from "../../sys/signals.ts";
import { trySyscall } from "../../sys/syscall.ts";
import { isTerminal, TIOCGWINSZ, TIOCSWINSZ } from "../../sys/terminal.ts";
import type { ConsoleMode } from "../settings/settings.ts";
import { booleanOf } from "../settings/values/simple.ts";
import { automaticTint } from "./tint.ts";

const FIONREAD = 0x541b;
/** Ctrl-] twice within a second, and then a third time, or one of the keys. */
const ESCAPE = { byte: 0x1d, count: 3, windowSeconds: 1, status: 4, keys: "rp" } as const;
/** For each of those keys, the signal that asks systemd to reboot or to power off. */
const KEY_SIGNALS = [SIGNAL.RTMIN + 5, SIGNAL.RTMIN + 4];
const STATUS_UNREAD = 3;
const PUSH_TITLE = "\x1b[22;2t";
const POP_TITLE = "\x1b[23;2t";
const ERASE_BELOW = "\x1b[J";

export interface RelayContext {
  /** It says what the terminal can do. */
  readonly environment: Environment;
  readonly stop: StopRequests;
  readonly cleanup: Cleanup;
  readonly signalLeader: (signal: number) => void;
}

export function consoleMode(chosen: ConsoleMode | undefined): Exclude<ConsoleMode, "autopipe"> {
  const isOnTerminal = isTerminal(STDIN) && isTerminal(STDOUT);
  if (chosen === "autopipe") return isOnTerminal ? "interactive" : "pipe";
  return chosen ?? (isOnTerminal ? "interactive" : "read-only");
}

/** The payload may ask before the relay has started. */
function setWindowSize({ size: consoleSize }: ConsoleAction, master: number): void {
  const size = consoleSize ? Uint16Array.of(consoleSize.rows, consoleSize.columns, 0, 0) : new Uint16Array(4);
  const bytes = new Uint8Array(size.buffer);
  if (consoleSize || trySyscall("ioctl", STDOUT, TIOCGWINSZ, bytes) === 0)
    trySyscall("ioctl", master, TIOCSWINSZ, bytes);
}

/** Marks the terminal as the container's, and returns what the relay needs to keep that up and to undo it. */
function decorate(
  { mode, machine, background }: ConsoleAction,
  environment: Environment,
): { tint?: string; farewell?: string } {
  if (!isTerminal(STDOUT)) return {};
  const isCapable = !["dumb", ""].includes(environment.get("TERM") ?? "");
  const isOff = (name: string): boolean => booleanOf(environment.get(name) ?? "") === false;
  const mayTint = isCapable && !isOff("SYSTEMD_TINT_BACKGROUND") && !isOff("SYSTEMD_COLORS");
  const color =
    background ?? (mayTint && mode === "interactive" ? orUndefined(() => automaticTint(environment)) : undefined);
  const tint = color ? `\x1b[${color}m` : undefined;
  const title =
    isCapable && !isOff("SYSTEMD_ADJUST_TERMINAL_TITLE")
      ? `${PUSH_TITLE}\x1b]2;Container ${machine} on ${printable(hostName())}\x07`
      : "";
  orUndefined(() => writeAll(STDOUT, title + (tint ? tint + ERASE_BELOW : "")));
  return { tint, farewell: (tint ? `\x1b[0m${ERASE_BELOW}` : "") + (title && POP_TITLE) };
}

function relayStep(action: ConsoleAction, master: number, lifeline: number, environment: Environment): Step {
  const { mode } = action;
  if (mode === "passive") return { op: "relay", master, lifeline };
  const input = mode === "interactive" ? STDIN : undefined;
  const lineEnding = action.endsLastLine ? "\n" : "";
  return {
    op: "relay",
    master,
    lifeline,
    input,
    output: STDOUT,
    escape: ESCAPE,
    unreadStatus: STATUS_UNREAD,
    lineEnding,
    ...decorate(action, environment),
  };
}

/** Returns a function that waits for the relay, unless that has ended early and `onEarlyEnd` has had its status. */
function runRelay(loop: EventLoop, step: Step, onEarlyEnd: (status: number) => void): () => void {
  const pid = startPlan({ steps: [{ op: "name", name: "vessel-console" }, step], failureStatus: 1 });
  const pidfd = openProcess(pid);
  let isRunning = true;
  const reap = (): number => {
    loop.unwatch(pidfd);
    close(pidfd);
    isRunning = false;
    return exitStatus(waitForChild(pid));
  };
  loop.watch(pidfd, POLLIN, () => onEarlyEnd(reap()));
  return () => {
    if (isRunning) reap();
  };
}

/** Takes over `master`. The cleanup waits for the last of the output to be shown. */
export function startRelay(action: ConsoleAction, master: number, context: RelayContext): void {
  const { environment, stop, cleanup } = context;
  const { reader: lifeline, writer } = pipe();
  setWindowSize(action, master);
  // We keep the master too, or an early end of the relay would hang the console up.
  for (const fd of [master, lifeline]) cleanup.closeLater(fd);
  const onEarlyEnd = (status: number): void => {
    if (status === STATUS_UNREAD) {
      // As in `vessel spawn yes | head`. An init gets to shut down, for which its console must not fill up.
      awaitRelay = runRelay(stop.loop, { op: "relay", master, lifeline }, onEarlyEnd);
      if (stop.count === 0) stop.request();
      return;
    }
    const signal = KEY_SIGNALS[status - ESCAPE.status - 1];
    if (signal !== undefined) {
      context.signalLeader(signal);
      awaitRelay = runRelay(stop.loop, relayStep(action, master, lifeline, environment), onEarlyEnd);
      return;
    }
    if (status !== ESCAPE.status) log.warning("Stopping the container, because its console was lost");
    context.signalLeader(SIGNAL.KILL);
  };
  let awaitRelay = runRelay(stop.loop, relayStep(action, master, lifeline, environment), onEarlyEnd);
  cleanup.defer(() => {
    close(writer);
    awaitRelay();
  });
}

/** Says so if data arrives that the default console would leave unread without a word. */
export function watchIgnoredInput(loop: EventLoop): void {
  if (isTerminal(STDIN)) return;
  loop.watch(STDIN, POLLIN, () => {
    loop.unwatch(STDIN);
    const waiting = integers(0);
    if (trySyscall("ioctl", STDIN, FIONREAD, waiting) === 0 && waiting.readInt32LE() > 0)
      log.warning("The data on standard input does not reach the container; add --pipe to pass it on");
  });
}
