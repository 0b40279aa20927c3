import { VesselError } from "../cli/errors.ts";
import { sessionBusAddress } from "../dbus/address.ts";
import { connectToPeer, sayHello } from "../dbus/client.ts";
import type { Connection } from "../dbus/connection.ts";
import { attemptOnBus } from "../dbus/errors.ts";
import type { EventLoop } from "../sys/event-loop.ts";
import type { Environment } from "../sys/self.ts";

export interface SessionBus {
  readonly bus: Connection;
  readonly uniqueName: string;
}

const ACTION = "Cannot connect to the session bus";
const NO_BUS = { code: "SESSION_BUS_UNAVAILABLE", remedy: "Start one with dbus-run-session, or use --socket" } as const;

export function joinSessionBus(loop: EventLoop, environment: Environment): SessionBus {
  const address = sessionBusAddress(environment);
  if (!address) throw new VesselError(`${ACTION}: DBUS_SESSION_BUS_ADDRESS and XDG_RUNTIME_DIR are not set`, NO_BUS);
  return attemptOnBus(ACTION, NO_BUS, () => {
    const bus = connectToPeer(address, { loop });
    return { bus, uniqueName: sayHello(bus) };
  });
}
