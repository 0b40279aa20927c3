// What a launch asks of the desktop session. None of it is worth failing, or waiting long, for.

import { log } from "../cli/log.ts";
import { sessionBusAddress } from "../dbus/address.ts";
import { connectToBus } from "../dbus/client.ts";
import { isBusError } from "../dbus/errors.ts";
import { startTransientUnit } from "../dbus/systemd.ts";
import { asString } from "../dbus/values.ts";
import type { Environment } from "../sys/self.ts";

const TIMEOUT_MILLISECONDS = 500;

type Bus = ReturnType<typeof connectToBus>;

export function onSessionBus<T>(
  environment: Environment,
  complain: (cause: string) => void,
  use: (bus: Bus) => T,
  timeout = TIMEOUT_MILLISECONDS,
): T | undefined {
  const address = sessionBusAddress(environment);
  let bus: Bus | undefined;
  try {
    if (address === undefined) complain("there is no session bus");
    else bus = connectToBus(address, { timeout });
    return bus && use(bus);
  } catch (error) {
    if (!isBusError(error)) throw error;
    complain(error.message);
    return undefined;
  } finally {
    bus?.close();
  }
}

export function askAccessibilityAddress(environment: Environment): string | undefined {
  const complain = (cause: string): void => log.debug(`Cannot find the accessibility bus: ${cause}`);
  return onSessionBus(environment, complain, (bus) => {
    const [address] = bus.call({
      destination: "org.a11y.Bus",
      path: "/org/a11y/bus",
      interface: "org.a11y.Bus",
      member: "GetAddress",
    });
    return asString(address);
  });
}

/** Has the user's systemd move this process into a scope of its own. */
export function enterSystemdScope(environment: Environment, appId: string | undefined): void {
  const unit = `app-steam-${appId === undefined ? "unknown" : `app${appId}`}-${process.pid}.scope`;
  const complain = (cause: string): void => log.warning(`Cannot move the game into the scope ${unit}: ${cause}`);
  onSessionBus(environment, complain, (bus) => {
    const jobResult = startTransientUnit(bus, unit, [["PIDs", "au", [process.pid]]]);
    // Children that are forked before the move would stay behind.
    bus.waitFor(() => jobResult() !== undefined, TIMEOUT_MILLISECONDS);
  });
}
