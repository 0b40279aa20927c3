// systemd-machined, through which machinectl finds containers.
import { isBusError } from "../../dbus/errors.ts";
import type { Value } from "../../dbus/values.ts";
import type { Leader, Machine } from "../machine.ts";
import { asPropertyList, type Manager, unlessRefused } from "./manager.ts";
import type { BusProperty } from "./properties.ts";

const NAME = "org.freedesktop.machine1";
const MACHINED = { destination: NAME, path: "/org/freedesktop/machine1", interface: `${NAME}.Manager` };
/** What the bus answers when the service is not installed, or is masked. */
const ABSENT = /\.(ServiceUnknown|NameHasNoOwner|NoSuchUnit|UnitMasked|Spawn\.\w+)$/;

export interface Registration {
  readonly leader: Leader;
  readonly hostIndexes: readonly number[];
  /** With them machined makes a scope. Without, it takes the unit that the leader is in. */
  readonly scopeProperties: readonly BusProperty[] | undefined;
}

export function isMachinedAbsent(error: unknown): boolean {
  return isBusError(error) && ABSENT.test(error.errorName);
}

export function machinedScope(machine: Machine): string {
  return `machine-${machine.name.replaceAll("-", "\\x2d")}.scope`;
}

export function register({ connection }: Manager, machine: Machine, registration: Registration): void {
  const { leader, hostIndexes, scopeProperties } = registration;
  const { name, root, switches } = machine;
  // Given no directory, machined looks through the leader. D-Bus carries no string that is not UTF-8.
  const isOnHost = root.kind === "directory" && !machine.settings.ephemeral && root.path.isWellFormed();
  const identity = [name, Buffer.from(leader.uuid, "hex"), switches.service, "container"];
  const body: Value[] = [...identity, leader.pid, isOnHost ? root.path : "", hostIndexes];
  connection.call(
    scopeProperties
      ? {
          ...MACHINED,
          member: "CreateMachineWithNetwork",
          signature: "sayssusaia(sv)",
          body: [...body, asPropertyList(scopeProperties)],
        }
      : { ...MACHINED, member: "RegisterMachineWithNetwork", signature: "sayssusai", body },
  );
  machine.untilReboot.defer(() =>
    unlessRefused(() => connection.call({ ...MACHINED, member: "UnregisterMachine", signature: "s", body: [name] })),
  );
}
