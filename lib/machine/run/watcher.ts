// Gives the library a hold on a running machine. Signals to Vessel itself can only stop it.
import { tellWatcher } from "../../cli/report.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import { reactionToTerm } from "../../running/signal-state.ts";
import { descendantsOf, type ProcessFacts, processFacts } from "../../sys/processes.ts";
import { SIGNAL, sendSignal } from "../../sys/signals.ts";
import type { Session } from "./session.ts";

/** The kernel drops a signal for which PID 1 has no handler. */
function heedsTerm(command: ProcessFacts, leader: number): boolean {
  return command.pid !== leader || reactionToTerm(command) === "handles";
}

/** The command runs before the library hears of it, so SIGURG is caught from the set-up on, which it interrupts. */
export function expectWatcher({ stop }: Session): void {
  stop.loop.onSignal(SIGNAL.URG, () => stop.request());
  tellWatcher("leader", 0);
}

/** On SIGURG the command gets the SIGTERM that a plain request to stop would skip. The library keeps the time. */
export function serveWatcher({ machine, stop }: Session, leader: number, cleanup: Cleanup): void {
  const first = processFacts(leader);
  const command = first && machine.settings.start?.mode === "pid2" ? descendantsOf(first)[0] : first;
  stop.loop.onSignal(SIGNAL.URG, () => {
    if (machine.killSignal === undefined && command && heedsTerm(command, leader)) sendSignal(command.pid, SIGNAL.TERM);
    else if (stop.count === 0) stop.request();
  });
  tellWatcher("leader", leader);
  tellWatcher("command", command?.pid ?? leader);
  cleanup.defer(() => {
    tellWatcher("leader", 0);
    tellWatcher("command", 0);
  });
}
