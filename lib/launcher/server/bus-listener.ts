import { VesselError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { addMatch, BUS, isBusSignal } from "../../dbus/client.ts";
import type { Connection } from "../../dbus/connection.ts";
import { attemptOnBus } from "../../dbus/errors.ts";
import { type Message, NO_REPLY_EXPECTED } from "../../dbus/message.ts";
import { asNumber, asString } from "../../dbus/values.ts";
import type { SessionBus } from "../session-bus.ts";
import type { Launches } from "./launches.ts";
import type { Lifetime } from "./lifetime.ts";
import type { Listener } from "./listener.ts";

export interface BusSettings {
  readonly names: readonly string[];
  readonly replaces: boolean;
  readonly stopsOnNameLoss: boolean;
}

const REQUEST = { allowReplacement: 0x1, replaceExisting: 0x2, doNotQueue: 0x4 } as const;
const REPLY_PRIMARY_OWNER = 1;
const DEPARTURES = `type='signal',sender='${BUS.destination}',member='NameOwnerChanged',arg2=''`;

/** A launcher that can do without a name waits in the queue for it. */
function requestName(bus: Connection, name: string, { replaces, stopsOnNameLoss }: BusSettings): void {
  const flags =
    REQUEST.allowReplacement | (replaces ? REQUEST.replaceExisting : 0) | (stopsOnNameLoss ? REQUEST.doNotQueue : 0);
  const [reply] = bus.call({ ...BUS, member: "RequestName", signature: "su", body: [name, flags] });
  if (asNumber(reply) === REPLY_PRIMARY_OWNER) return;

  const message = `Cannot own the bus name ${quote(name)}: another process has it`;
  const remedy = replaces
    ? "Stop that process, because it does not allow the name to be taken over"
    : "Add --replace to take it over";
  if (stopsOnNameLoss) throw new VesselError(message, { code: "BUS_NAME_TAKEN", remedy });
  log.warning(message);
}

export function listenOnBus(
  session: SessionBus,
  settings: BusSettings,
  launches: Launches,
  lifetime: Lifetime,
): Listener {
  const { bus, uniqueName } = session;
  const { names, stopsOnNameLoss } = settings;
  bus.onClose = () => lifetime.stop("the session bus has gone");
  bus.onMessage = (message: Message): void => {
    if (isBusSignal(message, "NameOwnerChanged") && message.body[2] === "") launches.abandon(asString(message.body[0]));
    else if (isBusSignal(message, "NameLost") && stopsOnNameLoss) lifetime.stop("a bus name was lost");
    else launches.object.dispatch(bus, message);
  };
  attemptOnBus("Cannot listen on the session bus", { code: "LISTEN_FAILED" }, () => {
    addMatch(bus, DEPARTURES);
    for (const name of names) requestName(bus, name, settings);
  });
  const lastingName = stopsOnNameLoss ? names[0] : uniqueName;
  return {
    readiness: [`bus_name=${lastingName}`],
    clientOption: `--bus-name=${lastingName}`,
    stopAccepting() {},
    releaseNames() {
      const release = {
        ...BUS,
        kind: "call",
        flags: NO_REPLY_EXPECTED,
        member: "ReleaseName",
        signature: "s",
      } as const;
      for (const name of names) bus.send({ ...release, body: [name] });
    },
    isFlushed: () => bus.isFlushed,
  };
}
