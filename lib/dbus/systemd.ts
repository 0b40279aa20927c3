// The service manager's D-Bus interface, of the system or of a user.
import { addMatch } from "./client.ts";
import type { Connection } from "./connection.ts";
import { asString, type Value, Variant } from "./values.ts";

export const SYSTEMD = "org.freedesktop.systemd1";
export const SYSTEMD_MANAGER = {
  destination: SYSTEMD,
  path: "/org/freedesktop/systemd1",
  interface: "org.freedesktop.systemd1.Manager",
} as const;

export type BusProperty = readonly [name: string, signature: string, value: Value];

export function asPropertyList(properties: readonly BusProperty[]): Value {
  return properties.map(([name, signature, value]) => [name, new Variant(signature, value)]);
}

/**
 * Asks for a new unit. The function that is returned gives the result of its job, such as "done", once the connection
 * has received it. The manager's private socket is no bus, and sends every signal without being asked.
 */
export function startTransientUnit(
  connection: Connection,
  unit: string,
  properties: readonly BusProperty[],
  peer: "bus" | "private socket" = "bus",
): () => string | undefined {
  const results = new Map<Value | undefined, string>();
  connection.onMessage = ({ member, body: [, job, , result] }) => {
    if (member === "JobRemoved") results.set(job, asString(result));
  };
  if (peer === "bus") addMatch(connection, `type='signal',sender='${SYSTEMD}',member='JobRemoved',arg2='${unit}'`);
  const body = [unit, "fail", asPropertyList(properties), []];
  const [job] = connection.call({
    ...SYSTEMD_MANAGER,
    member: "StartTransientUnit",
    signature: "ssa(sv)a(sa(sv))",
    body,
  });
  return () => results.get(job);
}
