// What Flatpak's portal can do beyond a launcher, depending on its version.
import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { getProperty } from "../../dbus/client.ts";
import { isBusError } from "../../dbus/errors.ts";
import { asNumber, type Value, Variant } from "../../dbus/values.ts";
import { O_DIRECTORY, O_PATH, open } from "../../sys/descriptors.ts";
import { realPath } from "../../sys/files.ts";
import { nameOnHost } from "../../sys/flatpak.ts";
import type { Remote } from "./remote.ts";

export interface PortalOptions {
  readonly sharesPids: boolean;
  /** Empty for an empty /app. */
  readonly appPath: string | undefined;
  readonly usrPath: string | undefined;
  readonly offline?: boolean;
  readonly endsWithCaller?: boolean;
  /** What a message calls these options, in place of the flags of "launch". */
  readonly purpose?: string;
}

export interface PortalExtras {
  readonly flags: number;
  readonly options: readonly Value[];
  readonly descriptors: readonly number[];
  readonly canUnset: boolean;
}

export const NO_EXTRAS: PortalExtras = { flags: 0, options: [], descriptors: [], canUnset: false };

const FLAG = { noNetwork: 8, watchBus: 16, sharePids: 128, emptyApp: 256 } as const;
const SINCE_VERSION = { unset: 5, sharePids: 5, paths: 6 } as const;
const SUPPORTS_EXPOSED_PIDS = 1;
const STATUS_UNSUPPORTED = 1;

/** An old portal lacks the property. */
function numberProperty({ connection, object }: Remote, name: string): number {
  try {
    return asNumber(getProperty(connection, object, name));
  } catch (error) {
    if (!isBusError(error) || !connection.isOpen) throw error;
    return 0;
  }
}

function unsupported(flag: string, cause: string, remedy: string): VesselError {
  return new VesselError(`Cannot use ${flag}: ${cause}`, {
    code: "PORTAL_UNSUPPORTED",
    remedy,
    status: STATUS_UNSUPPORTED,
  });
}

function requireVersion(version: number, needed: number, flag: string): void {
  if (version < needed)
    throw unsupported(flag, `it needs version ${needed} of Flatpak's portal, and this is ${version}`, "Update Flatpak");
}

/** The portal looks the descriptor's path up on the host. */
function openDirectory(path: string): number {
  return attempt(`Cannot open ${quote(path)}`, { code: "DIRECTORY_FAILED" }, () =>
    open(nameOnHost(realPath(path) ?? path), O_PATH | O_DIRECTORY),
  );
}

function flagsOf({ offline, endsWithCaller, sharesPids, appPath }: PortalOptions): number {
  return (
    (offline ? FLAG.noNetwork : 0) |
    (endsWithCaller ? FLAG.watchBus : 0) |
    (sharesPids ? FLAG.sharePids : 0) |
    (appPath === "" ? FLAG.emptyApp : 0)
  );
}

/** The extra descriptors will have the indices from `firstIndex` on. */
export function portalExtras(remote: Remote, requested: PortalOptions, firstIndex: number): PortalExtras {
  const { sharesPids, appPath, usrPath, purpose } = requested;
  const version = numberProperty(remote, "version");
  if (sharesPids) requireVersion(version, SINCE_VERSION.sharePids, purpose ?? "--share-pids");
  if (sharesPids && !(numberProperty(remote, "supports") & SUPPORTS_EXPOSED_PIDS))
    throw unsupported(
      purpose ?? "--share-pids",
      "this Flatpak cannot share process ids",
      "It needs a bwrap that is not setuid",
    );
  if (appPath !== undefined) requireVersion(version, SINCE_VERSION.paths, purpose ?? "--app-path");
  if (usrPath !== undefined) requireVersion(version, SINCE_VERSION.paths, purpose ?? "--usr-path");

  const directories = new Map<string, number>();
  if (appPath) directories.set("app-fd", openDirectory(appPath));
  if (usrPath !== undefined) directories.set("usr-fd", openDirectory(usrPath));
  return {
    flags: flagsOf(requested),
    options: [...directories.keys()].map((key, index) => [key, new Variant("h", firstIndex + index)]),
    descriptors: [...directories.values()],
    canUnset: version >= SINCE_VERSION.unset,
  };
}
