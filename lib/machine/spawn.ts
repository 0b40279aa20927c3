// `vessel spawn`: runs a machine through its reboots, and turns its end into an exit status.
import type { Invocation } from "../cli/command.ts";
import { configureLog, log, logAtLeast } from "../cli/log.ts";
import { printPlan } from "../plan/dry-run.ts";
import type { Step } from "../plan/steps.ts";
import { publishRecord } from "../running/record.ts";
import { exitStatus, fatalSignal, type WaitStatus } from "../sys/children.ts";
import { SIGNAL } from "../sys/signals.ts";
import { checkAttachments } from "./attachments.ts";
import { Machine } from "./machine.ts";
import type { Boot, Session } from "./run/boot.ts";
import { consoleMode, watchIgnoredInput } from "./run/console.ts";
import { Launch, Meetings } from "./run/launch.ts";
import { type BootPlan, planBoot } from "./run/planner.ts";
import { countListeningSockets, openSession } from "./run/session.ts";
import { Stage } from "./run/stage.ts";
import { checkMachine } from "./settings/check.ts";
import type { SpawnOptions } from "./settings/options.ts";
import { describeMachine } from "./settings/resolve.ts";
import { signalName } from "./settings/values.ts";

/** systemd-nspawn@.service starts the container again on this status. */
const STATUS_REBOOT = 133;
const READABLE_BY_OTHERS = 0o044;

function chooseLogLevel(machine: Machine): void {
  const asked = machine.environment.get("SYSTEMD_LOG_LEVEL") ?? "";
  if (/^(debug|7)$/.test(asked)) logAtLeast("debug");
  else if (/^(emerg|alert|crit|err|[0-3])$/.test(asked)) configureLog({ level: "error" });
  else if (!machine.options.quiet && consoleMode(machine) !== "pipe" && !/^(warning|notice|4|5)$/.test(asked))
    logAtLeast("info");
}

function newBoot(session: Session): Boot {
  const { machine, authority, identity, source } = session;
  const stage = new Stage(authority, identity.root, machine.isDryRun ? source.root : undefined);
  machine.untilReboot.defer(() => stage.close());
  return { ...session, stage, meetings: new Meetings(machine.untilReboot) };
}

function withoutSecrets(step: Step): Step {
  const isSecret =
    step.op === "file" && step.mode !== undefined && step.mode !== 0 && !(step.mode & READABLE_BY_OTHERS);
  return isSecret ? { ...step, content: "(withheld)" } : step;
}

function announce({ machine, manager }: Session, plan: BootPlan, leader: number): void {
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
  machine.untilReboot.closeLater(publishRecord(record));
  manager.tell("STATUS=Container running.", `X_NSPAWN_LEADER_PID=${leader}`);
  if (!machine.settings.notifyReady) manager.tell("READY=1");
}

async function bootOnce(session: Session): Promise<WaitStatus> {
  const { machine } = session;
  const boot = newBoot(session);
  const launch = new Launch(machine, boot.meetings);
  try {
    const plan = await planBoot(boot);
    const first = await launch.start(plan, [`container=${machine.switches.service}`, `container_uuid=${plan.uuid}`]);
    boot.stage.close();
    announce(session, plan, first.pid);
    return launch.wait(first);
  } finally {
    launch.end();
    await machine.untilReboot.run();
  }
}

/** The kernel reports reboot(2) in a container as its PID 1 dying of SIGHUP, and a halt as SIGINT. */
function conclude({ name }: Machine, status: WaitStatus): number | "reboot" {
  const signal = fatalSignal(status);
  const code = exitStatus(status);
  if (signal === SIGNAL.HUP) log.info(`Container ${name} is being rebooted.`);
  else if (signal === SIGNAL.INT) log.info(`Container ${name} has been shut down.`);
  else if (signal !== 0) log.error(`Container ${name} terminated by signal ${signalName(signal)}.`);
  else log.info(`Container ${name} ${code === 0 ? "exited successfully" : `failed with error code ${code}`}.`);

  if (signal === SIGNAL.HUP) return "reboot";
  if (signal === SIGNAL.INT) return 0;
  return signal !== 0 || code === STATUS_REBOOT ? 1 : code;
}

async function runThroughReboots(session: Session): Promise<number> {
  const { machine, manager } = session;
  log.info(`Spawning container ${machine.name} on ${machine.root.path}.`);
  if (consoleMode(machine) === "interactive") log.info("Press Ctrl-] three times within a second to kill it.");
  watchIgnoredInput(machine);
  for (;;) {
    const outcome = conclude(machine, await bootOnce(session));
    const isFinal = outcome !== "reboot" || machine.options.keepUnit || machine.stopRequests > 0;
    if (!isFinal) continue;
    const status = outcome !== "reboot" ? outcome : machine.stopRequests > 0 ? 0 : STATUS_REBOOT;
    manager.tell("STOPPING=1", status === STATUS_REBOOT ? "STATUS=Restarting..." : "STATUS=Terminating...");
    return status;
  }
}

export async function spawn(options: SpawnOptions, words: readonly string[], invocation: Invocation): Promise<number> {
  const socketCount = countListeningSockets(invocation.environment);
  const machine = new Machine(await describeMachine(options, words, invocation.environment), invocation);
  chooseLogLevel(machine);
  checkMachine(machine);
  try {
    await checkAttachments(machine);
    const session = await openSession(machine, socketCount);
    if (options.dryRun === undefined) return await runThroughReboots(session);
    const { steps, failureStatus } = await planBoot(newBoot(session));
    return await printPlan({ steps: steps.map(withoutSecrets), failureStatus }, options.dryRun);
  } finally {
    await machine.untilReboot.run();
    await machine.untilExit.run();
  }
}
