// Steam shows nothing of a failed launch but a Play button that turns green again, so the desktop is told.

import { printable } from "../../cli/quote.ts";
import type { Connection } from "../../dbus/connection.ts";
import { Variant } from "../../dbus/values.ts";
import { onSessionBus } from "../../game-container/session-calls.ts";
import type { Environment } from "../../sys/self.ts";

const NAME = "org.freedesktop.Notifications";
const SERVER = { destination: NAME, path: "/org/freedesktop/Notifications", interface: NAME };
const NEW_NOTIFICATION = 0;
const NORMAL_URGENCY = 1;
const SHOWN_MILLISECONDS = 30_000;
/** The server may have to be started first. */
const TIMEOUT_MILLISECONDS = 3000;
const LONGEST_BODY = 1000;

/** D-Bus takes nothing but well-formed text. */
function plain(text: string): string {
  return text.split("\n").map(printable).join("\n").slice(0, LONGEST_BODY).toWellFormed();
}

function escapeMarkup(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

export function notify(summary: string, body: string, environment: Environment): void {
  const ignore = (): void => {};
  const send = (bus: Connection): void => {
    const [capabilities] = bus.call({ ...SERVER, member: "GetCapabilities" });
    const readsMarkup = Array.isArray(capabilities) && capabilities.includes("body-markup");
    const text = readsMarkup ? escapeMarkup(plain(body)) : plain(body);
    const hints = [["urgency", new Variant("y", NORMAL_URGENCY)]];
    bus.call({
      ...SERVER,
      member: "Notify",
      signature: "susssasa{sv}i",
      body: ["Vessel", NEW_NOTIFICATION, "dialog-error", plain(summary), text, [], hints, SHOWN_MILLISECONDS],
    });
  };
  onSessionBus(environment, ignore, send, TIMEOUT_MILLISECONDS);
}
