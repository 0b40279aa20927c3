// Which service the options of "launch" point at.
import { UsageError } from "../../cli/errors.ts";
import type { Parsed, Use, Values } from "../../cli/options.ts";
import { parseValue } from "../../cli/parse.ts";
import { addressOfSocket } from "../../dbus/address.ts";
import { connectToRemote, type RemoteTarget, requireService } from "../../launcher/client/remote.ts";
import {
  FLATPAK_HOST_NAME,
  FLATPAK_PORTAL,
  FLATPAK_PORTAL_NAME,
  LAUNCHER_SERVICE,
  type LaunchService,
} from "../../launcher/client/services.ts";
import { ALONGSIDE_STEAM_NAME } from "../../launcher/protocol.ts";
import { isInFlatpak } from "../../sys/flatpak.ts";
import type { Environment } from "../../sys/self.ts";
import { LAUNCH_OPTIONS } from "./launch-options.ts";

type Table = typeof LAUNCH_OPTIONS;

const PREFERRED_VARIABLE = "SRT_LAUNCHER_SERVICE_ALONGSIDE_STEAM";

function namesAlongsideSteam(environment: Environment): string[] {
  const preferred = environment.get(PREFERRED_VARIABLE);
  if (preferred) parseValue(LAUNCH_OPTIONS.busName, preferred, PREFERRED_VARIABLE);
  const isFlatpakSteam = environment.get("FLATPAK_ID") === "com.valvesoftware.Steam" && isInFlatpak();
  return [...(preferred ? [preferred] : []), ALONGSIDE_STEAM_NAME, ...(isFlatpakSteam ? [FLATPAK_PORTAL_NAME] : [])];
}

function namesOf(use: Use<Table>, environment: Environment): string[] {
  if (use.key === "busName" || use.key === "insideApp") return [use.value];
  if (use.key === "host") return [FLATPAK_HOST_NAME];
  return use.key === "alongsideSteam" ? namesAlongsideSteam(environment) : [];
}

export function chooseTarget({ options, uses }: Parsed<Table>, environment: Environment): RemoteTarget {
  const names = uses.flatMap((use) => namesOf(use, environment));
  const given: RemoteTarget[] = names.length > 0 ? [{ kind: "bus", names }] : [];
  if (options.socket !== undefined) given.push({ kind: "peer", address: addressOfSocket(options.socket) });
  if (options.dbusAddress !== undefined) given.push({ kind: "peer", address: options.dbusAddress });
  if (given[0] && given.length === 1) return given[0];
  throw new UsageError(
    "Exactly one of --socket, --dbus-address and --bus-name is needed",
    given.length === 0 ? "Use --list to see the launchers on the session bus" : undefined,
  );
}

/** Checks that the service answers, and gives the one option that leads to it again. */
export function probeTarget(parsed: Parsed<Table>, environment: Environment): string {
  const target = chooseTarget(parsed, environment);
  const remote = connectToRemote(target, environment);
  requireService(remote);
  if (target.kind === "peer") return `${LAUNCH_OPTIONS.dbusAddress.flag}=${target.address}`;
  // Flatpak's services are known by their names, and are started again when they have gone.
  const flatpakName = remote.service === FLATPAK_PORTAL ? FLATPAK_PORTAL_NAME : FLATPAK_HOST_NAME;
  return `${LAUNCH_OPTIONS.busName.flag}=${remote.service === LAUNCHER_SERVICE ? remote.object.destination : flatpakName}`;
}

/** Only the bus can tell which of several names will serve, so this comes after connecting. */
export function requireSuitable(service: LaunchService, { terminate, appPath, usrPath }: Values<Table>): void {
  if (terminate && service !== LAUNCHER_SERVICE)
    throw new UsageError("Cannot use --terminate: Flatpak's services cannot be stopped");
  if (service === FLATPAK_PORTAL || (appPath ?? usrPath) === undefined) return;
  const flag = appPath === undefined ? "--usr-path" : "--app-path";
  throw new UsageError(`Cannot use ${flag}: it works only with --bus-name=${FLATPAK_PORTAL_NAME}`);
}
