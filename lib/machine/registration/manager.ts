// The service manager, which gives a container a scope unit.
import { VesselError } from "../../cli/errors.ts";
import { addressOfSocket, systemBusAddress } from "../../dbus/address.ts";
import { addMatch, BUS, connectToPeer, getProperty, sayHello } from "../../dbus/client.ts";
import type { Connection } from "../../dbus/connection.ts";
import { busError, isBusError } from "../../dbus/errors.ts";
import { asString, type Value, Variant } from "../../dbus/values.ts";
import { runProgram, SYSTEM_PATH } from "../../plan/programs.ts";
import { SIGNAL } from "../../sys/signals.ts";
import type { Machine } from "../machine.ts";
import type { BusProperty, UnitProperty } from "./properties.ts";

const SYSTEMD = "org.freedesktop.systemd1";
const SCOPE = `${SYSTEMD}.Scope`;
const MANAGER = { destination: SYSTEMD, path: "/org/freedesktop/systemd1", interface: `${SYSTEMD}.Manager` };
const INIT_SCOPE = { destination: SYSTEMD, path: `${MANAGER.path}/unit/init_2escope`, interface: SCOPE };

export interface Manager {
  readonly connection: Connection;
  /** Our name on the system bus. The manager's private socket has no names, and no machined behind it. */
  readonly busName: string | undefined;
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
export function connectToManager(machine: Machine, privateSocket: string): Manager {
  const connect = (address: string): Connection => {
    const connection = connectToPeer(address, { loop: machine.loop });
    machine.untilReboot.defer(() => connection.close());
    return connection;
  };
  const bus = machine.isRootless ? undefined : unlessRefused(() => connect(systemBusAddress(machine.environment)));
  if (bus) return { connection: bus, busName: sayHello(bus) };
  return { connection: connect(addressOfSocket(privateSocket)), busName: undefined };
}

export function asPropertyList(properties: readonly BusProperty[]): Value {
  return properties.map(([name, signature, value]) => [name, new Variant(signature, value)]);
}

export function scopesHave({ connection }: Manager, property: string): boolean {
  return unlessRefused(() => getProperty(connection, INIT_SCOPE, property)) !== undefined;
}

function startUnit({ connection, busName }: Manager, unit: string, properties: readonly BusProperty[]): void {
  const results = new Map<Value | undefined, Value | undefined>();
  connection.onMessage = ({ member, body: [, job, , result] }) => {
    if (member === "JobRemoved") results.set(job, result);
  };
  if (busName) addMatch(connection, `type='signal',sender='${SYSTEMD}',member='JobRemoved',arg2='${unit}'`);
  const body = [unit, "fail", asPropertyList(properties), []];
  const [job] = connection.call({ ...MANAGER, member: "StartTransientUnit", signature: "ssa(sv)a(sa(sv))", body });
  connection.waitFor(() => results.has(job));
  connection.onMessage = () => {};
  const result = asString(results.get(job));
  if (result !== "done") throw busError("Failed", `the job that starts ${unit} ended with "${result}"`);
}

function dismissScope({ connection }: Manager, unit: string): void {
  const ask = (member: string, signature: string, ...rest: Value[]): unknown =>
    unlessRefused(() => connection.call({ ...MANAGER, member, signature, body: [unit, ...rest] }));
  ask("AbandonScope", "s");
  ask("KillUnit", "ssi", "all", SIGNAL.KILL);
  ask("UnrefUnit", "s");
}

export function startScope(
  manager: Manager,
  machine: Machine,
  pid: number,
  unit: string,
  chosen: readonly BusProperty[],
): void {
  const reference: BusProperty[] = manager.busName ? [["AddRef", "b", true]] : [];
  startUnit(manager, unit, [
    ["PIDs", "au", [pid]],
    ["Description", "s", `Container ${machine.name}`],
    ["Slice", "s", "machine.slice"],
    ["Delegate", "b", true],
    ["CollectMode", "s", "inactive-or-failed"],
    ...reference,
    ...chosen,
  ]);
  // Without our reference the name may be another container's by then.
  if (manager.busName) machine.untilReboot.defer(() => dismissScope(manager, unit));
}

/** Whoever stops the scope has systemd ask its controller, which is us, to shut the container down. */
export function obeyStopRequests({ connection }: Manager, machine: Machine): void {
  const isSystemd = (sender: string | undefined): boolean =>
    unlessRefused(() => connection.call({ ...BUS, member: "GetNameOwner", signature: "s", body: [SYSTEMD] })[0]) ===
    sender;
  connection.onMessage = (message) => {
    if (message.kind !== "signal" || message.interface !== SCOPE || message.member !== "RequestStop") return;
    // Any user of the bus can send us this signal.
    machine.loop.after(0, () => {
      if (isSystemd(message.sender)) machine.requestStop();
    });
  };
}

/** systemctl knows the syntax of every property that this version of systemd has. */
export function setWithSystemctl(machine: Machine, unit: string, properties: readonly UnitProperty[]): void {
  if (properties.length === 0) return;
  const assignments = properties.map(({ name, value }) => `${name}=${value}`);
  const flags = ["--runtime", "--no-ask-password", machine.isRootless ? "--user" : "--system"];
  const environment = new Map([...machine.environment, ["PATH", SYSTEM_PATH]]);
  const { status, errors } = runProgram(["systemctl", ...flags, "set-property", "--", unit, ...assignments], {
    environment,
  });
  if (status === 0) return;
  throw new VesselError(`Cannot set the properties of ${unit}: ${errors.trim()}`, {
    code: "PROPERTY_REFUSED",
    remedy: "systemd.resource-control(5) lists the properties of a scope",
  });
}
