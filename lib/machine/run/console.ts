// Connects the container's console to our standard input and output, through a relay that is a process of its
// own: it copies faster than we could, and it gives the terminal back even if we are killed.
import { log } from "../../cli/log.ts";
import { printable } from "../../cli/quote.ts";
import { startPlan } from "../../plan/helper.ts";
import type { Step } from "../../plan/steps.ts";
import { integers } from "../../sys/bytes.ts";
import { exitStatus, openProcess, waitForChild } from "../../sys/children.ts";
import { close, POLLIN, pipe, STDIN, STDOUT, writeAll } from "../../sys/descriptors.ts";
import { orUndefined } from "../../sys/errno.ts";
import { trySyscall } from "../../sys/syscall.ts";
import { isTerminal, TIOCGWINSZ, TIOCSWINSZ } from "../../sys/terminal.ts";
import type { Machine } from "../machine.ts";
import { hostName } from "../root/locate.ts";
import type { ConsoleMode } from "../settings/settings.ts";
import { automaticTint } from "./tint.ts";

const FIONREAD = 0x541b;
/** Ctrl-], three times within a second. */
const ESCAPE = { byte: 0x1d, count: 3, windowSeconds: 1, status: 3 } as const;
const STATUS_UNREAD = 4;
const PUSH_TITLE = "\x1b[22;2t";
const POP_TITLE = "\x1b[23;2t";
const ERASE_BELOW = "\x1b[J";

export function consoleMode({ settings }: Machine): Exclude<ConsoleMode, "autopipe"> {
  const isOnTerminal = isTerminal(STDIN) && isTerminal(STDOUT);
  if (settings.console === "autopipe") return isOnTerminal ? "interactive" : "pipe";
  return settings.console ?? (isOnTerminal ? "interactive" : "read-only");
}

/** The payload may ask before the relay has started. */
function setWindowSize({ settings: { consoleSize } }: Machine, master: number): void {
  const size = consoleSize ? Uint16Array.of(consoleSize.rows, consoleSize.columns, 0, 0) : new Uint16Array(4);
  const bytes = new Uint8Array(size.buffer);
  if (consoleSize || trySyscall("ioctl", STDOUT, TIOCGWINSZ, bytes) === 0)
    trySyscall("ioctl", master, TIOCSWINSZ, bytes);
}

/** Marks the terminal as the container's, and returns what the relay needs to keep that up and to undo it. */
function decorate(machine: Machine, isInteractive: boolean): { tint?: string; farewell?: string } {
  const { environment, options, name } = machine;
  if (!isTerminal(STDOUT)) return {};
  const isCapable = !["dumb", ""].includes(environment.get("TERM") ?? "");
  const color =
    options.background ?? (isCapable && isInteractive ? orUndefined(() => automaticTint(environment)) : undefined);
  const tint = color ? `\x1b[${color}m` : undefined;
  const title = isCapable ? `${PUSH_TITLE}\x1b]2;Container ${name} on ${printable(hostName())}\x07` : "";
  orUndefined(() => writeAll(STDOUT, title + (tint ? tint + ERASE_BELOW : "")));
  return { tint, farewell: (tint ? `\x1b[0m${ERASE_BELOW}` : "") + (title && POP_TITLE) };
}

function relayStep(machine: Machine, master: number, lifeline: number): Step {
  const mode = consoleMode(machine);
  if (mode === "passive") return { op: "relay", master, lifeline };
  const input = mode === "interactive" ? STDIN : undefined;
  const lineEnding = machine.options.quiet ? "" : "\n";
  return {
    op: "relay",
    master,
    lifeline,
    input,
    output: STDOUT,
    escape: ESCAPE,
    unreadStatus: STATUS_UNREAD,
    lineEnding,
    ...decorate(machine, input !== undefined),
  };
}

/** Returns a function that waits for the relay, unless that has ended early and `onEarlyEnd` has had its status. */
function runRelay({ loop }: Machine, step: Step, onEarlyEnd: (status: number) => void): () => void {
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

/** Takes over `master`. Returns a function that waits for the last of the output to be shown. */
export function startRelay(machine: Machine, master: number, kill: () => void): () => void {
  const { reader: lifeline, writer } = pipe();
  setWindowSize(machine, master);
  // We keep the master too, or an early end of the relay would hang the console up.
  for (const fd of [master, lifeline]) machine.untilReboot.closeLater(fd);
  const onEarlyEnd = (status: number): void => {
    if (status === STATUS_UNREAD) {
      // As in `vessel spawn yes | head`. An init gets to shut down, for which its console must not fill up.
      awaitRelay = runRelay(machine, { op: "relay", master, lifeline }, onEarlyEnd);
      if (machine.stopRequests === 0) machine.requestStop();
      return;
    }
    if (status !== ESCAPE.status) log.warning("Ending the container, since its console has been lost");
    kill();
  };
  let awaitRelay = runRelay(machine, relayStep(machine, master, lifeline), onEarlyEnd);
  return () => {
    close(writer);
    awaitRelay();
  };
}

/** Says so if data arrives that the default console would leave unread without a word. */
export function watchIgnoredInput(machine: Machine): void {
  if (machine.settings.console !== undefined || isTerminal(STDIN)) return;
  machine.loop.watch(STDIN, POLLIN, () => {
    machine.loop.unwatch(STDIN);
    const waiting = integers(0);
    if (trySyscall("ioctl", STDIN, FIONREAD, waiting) === 0 && waiting.readInt32LE() > 0)
      log.warning("The data on standard input does not reach the container; add --pipe to pass it on");
  });
}
