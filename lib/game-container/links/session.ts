// Two services of the session that start a program outside the container: the desktop portal, and systemd.

import { VesselError } from "../../cli/errors.ts";
import { sessionBusAddress } from "../../dbus/address.ts";
import { addMatch, connectToBus, INTROSPECTABLE } from "../../dbus/client.ts";
import type { Connection } from "../../dbus/connection.ts";
import { attemptOnBus, busError, isBusError } from "../../dbus/errors.ts";
import { type BusProperty, startTransientUnit } from "../../dbus/systemd.ts";
import { asNumber, asString } from "../../dbus/values.ts";
import { closing, O_NOCTTY, O_NONBLOCK, O_RDONLY, open } from "../../sys/descriptors.ts";
import { randomHex } from "../../sys/files.ts";
import type { Environment } from "../../sys/self.ts";
import { CANNOT_OPEN, fileUrl, type LinkTarget } from "./target.ts";

const PORTAL = {
  destination: "org.freedesktop.portal.Desktop",
  path: "/org/freedesktop/portal/desktop",
  interface: "org.freedesktop.portal.OpenURI",
};
const REQUEST = "org.freedesktop.portal.Request";
const RESPONSE = { success: 0, cancelled: 1 } as const;
const TIMEOUT_MILLISECONDS = 2000;

function withService(name: string, environment: Environment, use: (bus: Connection) => void): void {
  const address = sessionBusAddress(environment);
  if (address === undefined) throw new VesselError("there is no session bus", { code: CANNOT_OPEN });
  const bus = attemptOnBus("the session bus cannot be reached", { code: CANNOT_OPEN }, () => connectToBus(address));
  try {
    attemptOnBus(`${name} failed`, { code: CANNOT_OPEN }, () => use(bus));
  } finally {
    bus.close();
  }
}

/** Returns whether it happened in time. */
function waitBriefly(bus: Connection, isDone: () => boolean): boolean {
  try {
    bus.waitFor(isDone, TIMEOUT_MILLISECONDS);
  } catch (error) {
    if (!isBusError(error, "NoReply")) throw error;
  }
  return isDone();
}

function isPending(bus: Connection, request: string): boolean {
  try {
    const [xml] = bus.call({ ...PORTAL, path: request, interface: INTROSPECTABLE, member: "Introspect" });
    return asString(xml).includes(REQUEST);
  } catch (error) {
    if (!isBusError(error, "UnknownObject", "UnknownMethod", "UnknownInterface")) throw error;
    return false;
  }
}

/** Returns the path of the request. */
function askPortal(bus: Connection, target: LinkTarget): string {
  if ("url" in target)
    return asString(bus.call({ ...PORTAL, member: "OpenURI", signature: "ssa{sv}", body: ["", target.url, []] })[0]);
  return closing(open(target.path, O_RDONLY | O_NONBLOCK | O_NOCTTY), (fd) =>
    asString(
      bus.call({ ...PORTAL, member: "OpenFile", signature: "sha{sv}", body: ["", 0, []], descriptors: [fd] })[0],
    ),
  );
}

export function openThroughPortal(target: LinkTarget, environment: Environment): void {
  withService("the desktop portal", environment, (bus) => {
    const responses = new Map<string | undefined, number>();
    bus.onMessage = ({ member, path, body }) => member === "Response" && responses.set(path, asNumber(body[0]));
    addMatch(bus, `type='signal',sender='${PORTAL.destination}',interface='${REQUEST}'`);
    const request = askPortal(bus, target);
    // The portal may be asking the player which program to use, and closes that dialog if we leave.
    let isWaiting = true;
    while (isWaiting) isWaiting = !waitBriefly(bus, () => responses.has(request)) && isPending(bus, request);
    const response = responses.get(request) ?? RESPONSE.success;
    // A player who has said no does not want it opened in another way.
    if (response !== RESPONSE.success && response !== RESPONSE.cancelled)
      throw busError("Failed", "it started no program");
  });
}

export function openThroughSystemd(target: LinkTarget, environment: Environment): void {
  const url = "url" in target ? target.url : fileUrl(target.path);
  // systemd would expand a variable in an argument.
  const argv = ["/usr/bin/env", "xdg-open", url.split("$").join("$$")];
  const properties: BusProperty[] = [
    ["Description", "s", "A link from a game"],
    ["ExecStart", "a(sasb)", [["/usr/bin/env", argv, false]]],
    ["Type", "s", "oneshot"],
    // The browser outlives xdg-open.
    ["KillMode", "s", "process"],
    ["CollectMode", "s", "inactive-or-failed"],
  ];
  withService("systemd", environment, (bus) => {
    const unit = `app-vessel-link-${randomHex(8)}.service`;
    const jobResult = startTransientUnit(bus, unit, properties);
    // On some desktops xdg-open runs for as long as the browser does, so only an early end can be a failure.
    if (waitBriefly(bus, () => jobResult() !== undefined) && jobResult() !== "done")
      throw busError("Failed", "xdg-open is not installed on the host, or started no program");
  });
}
