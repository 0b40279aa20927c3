// The service manager, which gives a container a scope unit.

import { VesselError } from "../../cli/errors.ts";
import { addressOfSocket, systemBusAddress } from "../../dbus/address.ts";
import { BUS, connectToPeer, getProperty, sayHello } from "../../dbus/client.ts";
import type { Connection } from "../../dbus/connection.ts";
import { busError, isBusError } from "../../dbus/errors.ts";
import type { BusProperty } from "../../dbus/systemd.ts";
import { SYSTEMD, SYSTEMD_MANAGER, startTransientUnit } from "../../dbus/systemd.ts";
import type { Value } from "../../dbus/values.ts";
import type { Cleanup } from "../../lifetime/cleanup.ts";
import type { StopRequests } from "../../lifetime/stop-requests.ts";
import type { UnitAction } from "../../plan/host-actions.ts";
import { runProgram, SYSTEM_PATH } from "../../plan/programs.ts";
import type { EventLoop } from "../../sys/event-loop.ts";
import type { Environment } from "../../sys/self.ts";
import { SIGNAL } from "../../sys/signals.ts";

const SCOPE = `${SYSTEMD}.Scope`;
const INIT_SCOPE = { destination: SYSTEMD, path: `${SYSTEMD_MANAGER.path}/unit/init_2escope`, interface: SCOPE };

export interface Manager {
  readonly connection: Connection;
  /** Our name on the system bus. The manager's private socket has no names, and no machined behind it. */
  readonly busName: string | undefined;
  /** Takes back what we have asked for, and closes the connection. */
  readonly cleanup: Cleanup;
}

/** Gives `undefined` where the other side refuses, or is not there. */
export function unlessRefused<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (isBusError(error)) return undefined;
    throw error;
  }
}

/** Prefers the system bus, which a user's manager is not on, and which may not be running. */
export function connectToManager(
  { manager, socket }: UnitAction,
  environment: Environment,
  loop: EventLoop,
  cleanup: Cleanup,
): Manager {
  const connect = (address: string): Connection => {
    const connection = connectToPeer(address, { loop });
    cleanup.defer(() => connection.close());
    return connection;
  };
  const bus = manager === "user" ? undefined : unlessRefused(() => connect(systemBusAddress(environment)));
  if (bus) return { connection: bus, busName: sayHello(bus), cleanup };
  return { connection: connect(addressOfSocket(socket)), busName: undefined, cleanup };
}

export function scopesHave({ connection }: Manager, property: string): boolean {
  return unlessRefused(() => getProperty(connection, INIT_SCOPE, property)) !== undefined;
}

function startUnit({ connection, busName }: Manager, unit: string, properties: readonly BusProperty[]): void {
  const jobResult = startTransientUnit(connection, unit, properties, busName ? "bus" : "private socket");
  connection.waitFor(() => jobResult() !== undefined);
  connection.onMessage = () => {};
  const result = jobResult();
  if (result !== "done") throw busError("Failed", `the job that starts ${unit} ended with "${result}"`);
}

function stopScope({ connection }: Manager, unit: string): void {
  const ask = (member: string, signature: string, ...rest: Value[]): unknown =>
    unlessRefused(() => connection.call({ ...SYSTEMD_MANAGER, member, signature, body: [unit, ...rest] }));
  ask("AbandonScope", "s");
  ask("KillUnit", "ssi", "all", SIGNAL.KILL);
  ask("UnrefUnit", "s");
}

export function startScope(
  manager: Manager,
  machineName: string,
  pid: number,
  unit: string,
  chosen: readonly BusProperty[],
): void {
  const reference: BusProperty[] = manager.busName ? [["AddRef", "b", true]] : [];
  startUnit(manager, unit, [
    ["PIDs", "au", [pid]],
    ["Description", "s", `Container ${machineName}`],
    ["Slice", "s", "machine.slice"],
    ["Delegate", "b", true],
    ["CollectMode", "s", "inactive-or-failed"],
    ...reference,
    ...chosen,
  ]);
  // Without our reference the name may be another container's by then.
  if (manager.busName) manager.cleanup.defer(() => stopScope(manager, unit));
}

/** Whoever stops the scope has systemd ask its controller, which is us, to shut the container down. */
export function obeyStopRequests({ connection }: Manager, stop: StopRequests): void {
  const isSystemd = (sender: string | undefined): boolean =>
    unlessRefused(() => connection.call({ ...BUS, member: "GetNameOwner", signature: "s", body: [SYSTEMD] })[0]) ===
    sender;
  connection.onMessage = (message) => {
    if (message.kind !== "signal" || message.interface !== SCOPE || message.member !== "RequestStop") return;
    // Any user of the bus can send us this signal.
    stop.loop.after(0, () => {
      if (isSystemd(message.sender)) stop.request();
    });
  };
}

/** systemctl knows the syntax of every property that this version of systemd has. */
export function setWithSystemctl(
  manager: UnitAction["manager"],
  unit: string,
  assignments: readonly string[],
  environment: Environment,
): void {
  if (assignments.length === 0) return;
  const argv = [
    "systemctl",
    "--runtime",
    "--no-ask-password",
    `--${manager}`,
    "set-property",
    "--",
    unit,
    ...assignments,
  ];
  const { status, errors } = runProgram(argv, { environment: new Map([...environment, ["PATH", SYSTEM_PATH]]) });
  if (status === 0) return;
  throw new VesselError(`Cannot set the properties of ${unit}: ${errors.trim()}`, {
    code: "PROPERTY_REFUSED",
    remedy: "systemd.resource-control(5) lists the properties of a scope",
  });
}
