// How signals reach a command: through its supervisor, in a machine, or through a launcher.
import type { Duplex } from "node:stream";
import { CONTROL_GROUP_BIT } from "../launcher/protocol.ts";
import { isRealTime, SIGNALS } from "./signals.ts";
import { ended } from "./streams.ts";
import type { Control, Task } from "./task.ts";
import type { VesselProcess } from "./vessel-process.ts";

const { SIGCONT, SIGHUP, SIGINT, SIGKILL, SIGQUIT, SIGSTOP, SIGTERM, SIGTSTP, SIGTTIN, SIGTTOU, SIGURG } = SIGNALS;
/** No supervisor passes these on. They go to all of the command's processes, as a terminal's would. */
const FOR_THE_TREE = [SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU, SIGCONT, SIGURG];
/** `spawn` takes these as a request to stop the machine. */
const STOP_REQUESTS = [SIGTERM, SIGINT, SIGHUP, SIGQUIT];
/** After SIGKILL for the command, how long Vessel may take to clean up or to hear from the launcher. */
const PATIENCE_MILLISECONDS = 10_000;

/** Signals whole trees of processes. */
class TreeSignals {
  readonly #vessel: VesselProcess;

  constructor(vessel: VesselProcess) {
    this.#vessel = vessel;
  }

  get top(): number | undefined {
    return this.#vessel.notes.get("supervisor") ?? this.#vessel.child?.pid;
  }

  send(signal: number): void {
    void this.#vessel.sendThroughVessel(signal, this.top);
  }

  /** The top is stopped first: it cannot exit then, so its pid stays its own and orphans stay below it. */
  kill(): void {
    this.#vessel.send(SIGSTOP, this.top);
    void this.#vessel.sendThroughVessel(SIGKILL, this.top).then(() => {
      this.#vessel.send(SIGKILL, this.top);
      this.#vessel.send(SIGKILL);
    });
  }

  killIfStuck(): void {
    const timer = setTimeout(() => this.kill(), PATIENCE_MILLISECONDS);
    const cancel = (): void => clearTimeout(timer);
    this.#vessel.exit.then(cancel, cancel);
  }
}

/** Before there is a supervisor a real-time signal would end Vessel, which the runtimes report as a success. */
function supervisorControl(vessel: VesselProcess): Control {
  const tree = new TreeSignals(vessel);
  const held: number[] = [];
  function signal(number: number): void {
    if (number === SIGKILL) tree.kill();
    else if (FOR_THE_TREE.includes(number)) tree.send(number);
    else if (isRealTime(number) && !vessel.notes.has("supervised")) held.push(number);
    else vessel.send(number, tree.top);
  }
  vessel.onNote = () => held.splice(0).forEach(signal);
  return {
    signal,
    requestEnd() {
      // native/watcher.c takes SIGURG as the request to end the descendants too.
      vessel.send(SIGURG, tree.top);
      vessel.send(SIGTERM, tree.top);
    },
  };
}

/** Vessel itself is spared, so that it can remove the machine's mounts, links and cgroups. */
function machineControl(vessel: VesselProcess): Control {
  const tree = new TreeSignals(vessel);
  const held: number[] = [];
  function sendInside(number: number): void {
    // The end of the first process is that of all the others.
    const pid = vessel.notes.get(number === SIGKILL ? "leader" : "command");
    if (pid) vessel.send(number, pid);
    else held.push(number);
  }
  function kill(): void {
    sendInside(SIGKILL);
    // This interrupts a set-up, and rules a reboot out.
    vessel.send(SIGTERM);
    tree.killIfStuck();
  }
  vessel.onNote = () => held.splice(0).forEach(sendInside);
  return {
    signal(number) {
      if (number === SIGKILL) kill();
      else if (STOP_REQUESTS.includes(number)) vessel.send(number);
      else if (FOR_THE_TREE.includes(number)) tree.send(number);
      else sendInside(number);
    },
    // lib/machine/run/watcher.ts takes SIGURG as the request to be gentle.
    requestEnd: () => vessel.send(vessel.notes.has("leader") ? SIGURG : SIGTERM),
  };
}

/** The launcher's client announces the pid in one short line, and takes each byte as a signal. */
function launcherControl(vessel: VesselProcess, link: Duplex | undefined): Control {
  const announced = new Promise<number>((resolve) => link?.on("data", (line) => resolve(Number(line))));
  function signal(number: number, group = number === SIGKILL): void {
    link?.write(Uint8Array.of(number | (group ? CONTROL_GROUP_BIT : 0)));
    if (number === SIGKILL) new TreeSignals(vessel).killIfStuck();
  }
  return {
    signal,
    requestEnd: () => signal(SIGTERM, true),
    commandPid: Promise.race([announced, ended(link).then(() => undefined)]),
  };
}

export function controlFor({ link, isMachine }: Task, vessel: VesselProcess): Control {
  if (link !== undefined) return launcherControl(vessel, vessel.child?.stdio[link] as Duplex | undefined);
  return isMachine ? machineControl(vessel) : supervisorControl(vessel);
}
