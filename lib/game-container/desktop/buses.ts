// D-Bus: the session's, the system's, and the one for accessibility.

import { log } from "../../cli/log.ts";
import { socketsOfAddress } from "../../dbus/address.ts";
import { isBusError } from "../../dbus/errors.ts";
import { isWithin, join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { absoluteVariable } from "../../sys/user.ts";
import { OWN_DIRECTORY } from "../fixed-paths.ts";
import { containerRuntimeDirectory, type DesktopService, isSocket } from "./service.ts";

const SYSTEM_BUS = "/run/dbus/system_bus_socket";

/** An abstract socket or a TCP address needs nothing from us. */
function pathOf(address: string): string | undefined {
  try {
    const sockets = socketsOfAddress(address).filter((socket) => socket.startsWith("/"));
    return sockets.find(isSocket) ?? sockets[0];
  } catch (error) {
    if (!isBusError(error)) throw error;
    log.info(error.message);
    return undefined;
  }
}

function bus(variable: string, socket: string | undefined, target: string, isAwaited = false): DesktopService[] {
  if (!socket) return [];
  return [{ socket, target, variables: isAwaited || isSocket(socket) ? { [variable]: `unix:path=${target}` } : {} }];
}

export function sessionBus(environment: Environment): DesktopService[] {
  const address = environment.get("DBUS_SESSION_BUS_ADDRESS");
  const runtimeDirectory = absoluteVariable(environment, "XDG_RUNTIME_DIR");
  const socket = address ? pathOf(address) : runtimeDirectory && join(runtimeDirectory, "bus");
  const aliases = [`${containerRuntimeDirectory()}/bus`];
  // Without the variable, libdbus would not take a link for the bus.
  const isAwaited = Boolean(address && socket && runtimeDirectory && isWithin(socket, runtimeDirectory));
  return bus("DBUS_SESSION_BUS_ADDRESS", socket, `${OWN_DIRECTORY}/bus`, isAwaited).map((service) => ({
    ...service,
    aliases,
  }));
}

export function systemBus(environment: Environment): DesktopService[] {
  const address = environment.get("DBUS_SYSTEM_BUS_ADDRESS");
  return bus("DBUS_SYSTEM_BUS_ADDRESS", address ? pathOf(address) : `/var${SYSTEM_BUS}`, SYSTEM_BUS);
}

export async function accessibilityBus(environment: Environment, canAsk: boolean): Promise<DesktopService[]> {
  const ask = async (): Promise<string | undefined> =>
    (await import("../session-calls.ts")).askAccessibilityAddress(environment);
  const address = environment.get("AT_SPI_BUS_ADDRESS") || (canAsk ? await ask() : undefined);
  return bus("AT_SPI_BUS_ADDRESS", address && pathOf(address), `${OWN_DIRECTORY}/at-spi-bus`);
}
