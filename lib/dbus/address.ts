// D-Bus addresses, such as "unix:path=/run/user/1000/bus".
import { quote } from "../cli/quote.ts";
import { decode, encode } from "../sys/bytes.ts";
import type { Environment } from "../sys/self.ts";
import { absoluteVariable } from "../sys/user.ts";
import { busError } from "./errors.ts";

const UNIX_PREFIX = "unix:";
const SYSTEM_BUS = "unix:path=/run/dbus/system_bus_socket";
const NEEDS_ESCAPE = /[^\w/.\\*-]/g;

function escapeValue(value: string): string {
  const escapeByte = (byte: string): string => `%${byte.charCodeAt(0).toString(16).padStart(2, "0")}`;
  return encode(value).toString("latin1").replace(NEEDS_ESCAPE, escapeByte);
}

function unescapeValue(value: string): string {
  if (!value.includes("%")) return value;
  if (/%(?![0-9a-f]{2})/i.test(value)) throw busError("BadAddress", `${quote(value)} has a "%" without two hex digits`);
  const byte = (_: string, hex: string): string => String.fromCharCode(Number.parseInt(hex, 16));
  return decode(Buffer.from(encode(value).toString("latin1").replace(/%(..)/g, byte), "latin1"));
}

/** A socket is a path, or "@" and an abstract name, as in lib/sys/sockets.ts. */
export function addressOfSocket(socket: string): string {
  const isAbstract = socket.startsWith("@");
  return UNIX_PREFIX + (isAbstract ? `abstract=${escapeValue(socket.slice(1))}` : `path=${escapeValue(socket)}`);
}

function socketOfEntry(entry: string): string[] {
  if (!entry.startsWith(UNIX_PREFIX)) return [];
  for (const pair of entry.slice(UNIX_PREFIX.length).split(",")) {
    const value = pair.slice(pair.indexOf("=") + 1);
    if (pair.startsWith("abstract=")) return [`@${unescapeValue(value)}`];
    if (!pair.startsWith("path=")) continue;
    const path = unescapeValue(value);
    return [path.startsWith("@") ? `./${path}` : path];
  }
  return [];
}

/** The Unix sockets that an address offers, in order. No other transport can carry descriptors. */
export function socketsOfAddress(address: string): string[] {
  return address.split(";").flatMap(socketOfEntry);
}

export function sessionBusAddress(environment: Environment): string | undefined {
  const directory = absoluteVariable(environment, "XDG_RUNTIME_DIR");
  return environment.get("DBUS_SESSION_BUS_ADDRESS") || (directory && addressOfSocket(`${directory}/bus`));
}

export function systemBusAddress(environment: Environment): string {
  return environment.get("DBUS_SYSTEM_BUS_ADDRESS") || SYSTEM_BUS;
}
