// `vessel spawn`: runs a machine through its reboots, and turns its end into an exit status.

import type { Invocation } from "../../cli/command.ts";
import { configureLog, isLogged, log, logAtLeast } from "../../cli/log.ts";
import { tellWatcher, watcherDescriptor } from "../../cli/report.ts";
import { Cleanup } from "../../lifetime/cleanup.ts";
import { printPlan } from "../../plan/dry-run.ts";
import type { Step } from "../../plan/steps.ts";
import { publishRecord } from "../../running/record.ts";
import { exitStatus, fatalSignal, type WaitStatus } from "../../sys/children.ts";
import { SIGNAL } from "../../sys/signals.ts";
import { replaceUmask } from "../../sys/umask.ts";
import { consoleMode, watchIgnoredInput } from "../console/relay.ts";
import { Stage } from "../mounts/stage.ts";
import { countListeningSockets } from "../payload/listening-sockets.ts";
import type { SpawnFlags } from "../settings/options/table.ts";
import { signalName } from "../settings/values/simple.ts";
import { singleIdNotice } from "../users/single-id.ts";
import { checkMachine } from "./check.ts";
import { Launch } from "./launch.ts";
import type { Machine } from "./machine.ts";
import { describeMachine } from "./machine.ts";
import type { BootPlan } from "./plan.ts";
import { planBoot } from "./plan.ts";
import type { Session } from "./session.ts";
import { hasSingleId, openSession } from "./session.ts";

/** systemd-nspawn@.service starts the container again on this status. */
const STATUS_REBOOT = 133;
/** What we create on the host has to be within reach of a machine with other ids. */
const UMASK = 0o022;
const READABLE_BY_OTHERS = 0o044;

function chooseLogLevel(machine: Machine): void {
  const levels = (machine.environment.get("SYSTEMD_LOG_LEVEL") ?? "").split(",");
  const asked = levels.find((level) => level.startsWith("console:"))?.replace("console:", "") ?? levels[0] ?? "";
  if (/^(debug|7)$/.test(asked)) logAtLeast("debug");
  else if (/^(emerg|alert|crit|err|[0-3])$/.test(asked)) configureLog({ level: "error" });
  else if (
    !machine.options.quiet &&
    consoleMode(machine.settings.console) !== "pipe" &&
    !/^(warning|notice|4|5)$/.test(asked)
  )
    logAtLeast("info");
}

function newStage({ machine, privileges, ids, source }: Session, cleanup: Cleanup): Stage {
  const stage = new Stage(privileges.entry, ids.root, machine.isDryRun ? source.root : undefined);
  cleanup.defer(() => stage.close());
  return stage;
}

function withoutSecrets(step: Step): Step {
  const isSecret =
    step.op === "file" && step.mode !== undefined && step.mode !== 0 && !(step.mode & READABLE_BY_OTHERS);
  return isSecret ? { ...step, content: "(withheld)" } : step;
}

function announce({ machine, manager }: Session, plan: BootPlan, leader: number, cleanup: Cleanup): void {
  const { environment, directory, inside: steps } = plan;
  const command = machine.settings.start?.words ?? [];
  const record = {
    kind: "machine",
    name: machine.name,
    command,
    environment,
    directory,
    steps,
    leader,
    storage: machine.root.path,
  } as const;
  cleanup.closeLater(publishRecord(record));
  manager.tell("STATUS=Container running.", `X_NSPAWN_LEADER_PID=${leader}`);
  if (!machine.settings.notifyReady) manager.tell("READY=1");
}

async function bootOnce(session: Session): Promise<WaitStatus> {
  const cleanup = new Cleanup();
  const stage = newStage(session, cleanup);
  const launch = new Launch(session, cleanup);
  try {
    const watcher = watcherDescriptor() === undefined ? undefined : await import("./watcher.ts");
    watcher?.expectWatcher(session);
    const plan = await planBoot(session, { stage, sockets: launch.sockets, cleanup });
    const variables = [`container=${session.machine.variables.service}`, `container_uuid=${plan.uuid}`];
    const first = await launch.start(plan, variables);
    stage.close();
    announce(session, plan, first.pid, cleanup);
    watcher?.serveWatcher(session, first.pid, cleanup);
    return launch.wait(first);
  } finally {
    launch.end();
    await cleanup.run();
  }
}

async function printBootPlan(session: Session, format: "text" | "json"): Promise<number> {
  const { cleanup } = session;
  const { sockets } = new Launch(session, cleanup);
  const { steps, failureStatus } = await planBoot(session, { stage: newStage(session, cleanup), sockets, cleanup });
  return printPlan({ steps: steps.map(withoutSecrets), failureStatus }, format);
}

/** The kernel reports reboot(2) in a container as its PID 1 dying of SIGHUP, and a halt as SIGINT. */
function conclude({ name }: Machine, status: WaitStatus): number | "reboot" {
  const signal = fatalSignal(status);
  const code = exitStatus(status);
  // The library has the signal in its result, and standard error is the command's.
  const tellOfSignal = watcherDescriptor() === undefined ? log.error : log.info;
  if (signal === SIGNAL.HUP) log.info(`Container ${name} is being rebooted.`);
  else if (signal === SIGNAL.INT) log.info(`Container ${name} has been shut down.`);
  else if (signal !== 0) tellOfSignal(`Container ${name} terminated by signal ${signalName(signal)}.`);
  else log.info(`Container ${name} ${code === 0 ? "exited successfully" : `failed with error code ${code}`}.`);

  if (signal === SIGNAL.HUP) return "reboot";
  if (signal === SIGNAL.INT) return 0;
  tellWatcher("ended", status);
  return signal !== 0 || code === STATUS_REBOOT ? 1 : code;
}

async function runThroughReboots(session: Session): Promise<number> {
  const { machine, manager, stop } = session;
  log.info(`Spawning container ${machine.name} on ${machine.root.path}.`);
  if (consoleMode(machine.settings.console) === "interactive")
    log.info("Press Ctrl-] three times within a second to kill it, or twice and then r to reboot or p to power off.");
  if (machine.settings.console === undefined) watchIgnoredInput(stop.loop);
  // A shell hides the failures of its commands from us. A boot has had a warning.
  const isShell = !machine.settings.start?.words.length;
  const explainsIds = hasSingleId(session) && !machine.isBooted && isLogged("info");
  if (explainsIds && isShell) log.info(`${singleIdNotice()}.`);
  for (;;) {
    const outcome = conclude(machine, await bootOnce(session));
    if (explainsIds && !isShell && outcome !== 0 && stop.count === 0) log.info(`${singleIdNotice()}.`);
    const isFinal = outcome !== "reboot" || machine.options.keepUnit || stop.count > 0;
    if (!isFinal) continue;
    const status = outcome !== "reboot" ? outcome : stop.count > 0 ? 0 : STATUS_REBOOT;
    manager.tell("STOPPING=1", status === STATUS_REBOOT ? "STATUS=Restarting..." : "STATUS=Terminating...");
    return status;
  }
}

export async function spawn(options: SpawnFlags, words: readonly string[], invocation: Invocation): Promise<number> {
  replaceUmask(UMASK);
  const socketCount = countListeningSockets(invocation.environment);
  const machine = await describeMachine(options, words, invocation.environment);
  chooseLogLevel(machine);
  await checkMachine(machine);
  const cleanup = new Cleanup();
  try {
    const session = await openSession(machine, invocation, socketCount, cleanup);
    return await (options.dryRun === undefined ? runThroughReboots(session) : printBootPlan(session, options.dryRun));
  } finally {
    await cleanup.run();
  }
}
