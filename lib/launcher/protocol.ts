// The names and numbers of com.steampowered.PressureVessel.Launcher1, which the server and the client share.
import { isWellKnownName } from "../dbus/names.ts";
import { encode } from "../sys/bytes.ts";

export const LAUNCHER = {
  path: "/com/steampowered/PressureVessel/Launcher1",
  interface: "com.steampowered.PressureVessel.Launcher1",
} as const;

/** An app id follows. */
export const APP_NAME_PREFIX = "com.steampowered.App";
export const ALONGSIDE_STEAM_NAME = "com.steampowered.PressureVessel.LaunchAlongsideSteam";

export const FLAG_CLEAR_ENVIRONMENT = 1;

export const OPTION = {
  terminateAfter: "terminate-after",
  unset: "unset-env",
  /** Ours alone: NAME=VALUE or NAME items, as `aay`, for the variables that are not UTF-8 and so fit in no `s`. */
  byteVariables: "vessel-env-bytes",
} as const;

/** By this annotation in its introspection a server says that it knows `OPTION.byteVariables`. */
export const BYTE_VARIABLES_ANNOTATION = "vessel.Launcher1.EnvBytes";

/** The library sends its client a signal as one byte. This bit of it means the command's process group. */
export const CONTROL_GROUP_BIT = 0x80;

/** A new value for each variable, or `undefined` to remove it. */
export type VariableChanges = ReadonlyMap<string, string | undefined>;

/** GLib's convention for an `ay`. */
export function byteString(text: string): Uint8Array {
  return encode(`${text}\0`);
}

/** Steam's ids are numbers, but the variables that carry them may hold anything. */
export function appBusName(id: string): string {
  return APP_NAME_PREFIX + (isWellKnownName(APP_NAME_PREFIX + id) ? id : id.replace(/[^A-Za-z0-9]/g, "_"));
}
