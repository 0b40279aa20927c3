// systemd-machined, through which machinectl finds containers.

import { isBusError } from "../../dbus/errors.ts";
import type { BusProperty } from "../../dbus/systemd.ts";
import { asPropertyList } from "../../dbus/systemd.ts";
import type { Value } from "../../dbus/values.ts";
import type { UnitAction } from "../../plan/host-actions.ts";
import { type Manager, unlessRefused } from "./manager.ts";

const NAME = "org.freedesktop.machine1";
const MACHINED = { destination: NAME, path: "/org/freedesktop/machine1", interface: `${NAME}.Manager` };
/** What the bus answers when the service is not installed, or is masked. */
const ABSENT = /\.(ServiceUnknown|NameHasNoOwner|NoSuchUnit|UnitMasked|Spawn\.\w+)$/;

export interface Registration {
  readonly action: UnitAction;
  readonly leader: number;
  readonly hostIndexes: readonly number[];
  /** With them machined makes a scope. Without, it takes the unit that the leader is in. */
  readonly scopeProperties: readonly BusProperty[] | undefined;
}

export function isMachinedAbsent(error: unknown): boolean {
  return isBusError(error) && ABSENT.test(error.errorName);
}

export function machinedScope(machineName: string): string {
  return `machine-${machineName.replaceAll("-", "\\x2d")}.scope`;
}

export function register({ connection, cleanup }: Manager, registration: Registration): void {
  const { action, leader, hostIndexes, scopeProperties } = registration;
  const { machine: name, uuid, service, rootDirectory } = action;
  // Given no directory, machined looks through the leader. D-Bus carries no string that is not UTF-8.
  const directory = rootDirectory?.isWellFormed() ? rootDirectory : "";
  const body: Value[] = [name, Buffer.from(uuid, "hex"), service, "container", leader, directory, hostIndexes];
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
  cleanup.defer(() =>
    unlessRefused(() => connection.call({ ...MACHINED, member: "UnregisterMachine", signature: "s", body: [name] })),
  );
}
