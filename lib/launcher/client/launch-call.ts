// Puts a command into the arguments of Launch, Spawn or HostCommand.
import { INTROSPECTABLE } from "../../dbus/client.ts";
import type { MethodCall } from "../../dbus/connection.ts";
import { isBusError } from "../../dbus/errors.ts";
import { asString, type Value, Variant } from "../../dbus/values.ts";
import { type VariableChange as Change, withEnvPrefix } from "../../plan/env-prefix.ts";
import {
  BYTE_VARIABLES_ANNOTATION,
  byteString,
  FLAG_CLEAR_ENVIRONMENT,
  OPTION,
  type VariableChanges,
} from "../protocol.ts";
import { NO_EXTRAS, type PortalOptions, portalExtras } from "./portal.ts";
import type { Remote } from "./remote.ts";
import { FLATPAK_HOST, FLATPAK_PORTAL, LAUNCHER_SERVICE } from "./services.ts";

export interface LaunchCallOptions {
  readonly argv: readonly string[];
  readonly clearsEnvironment: boolean;
  readonly changes: VariableChanges;
  readonly terminatesAfter: boolean;
  readonly portal: PortalOptions;
}

/** Each change goes by the first of these ways that can carry it. */
interface Routes {
  readonly set: Value[];
  readonly unset: string[];
  readonly asBytes: Change[];
  readonly throughEnv: Change[];
}

function itemOf([name, value]: Change): string {
  return value === undefined ? name : `${name}=${value}`;
}

function takesByteVariables({ connection, service, object }: Remote): boolean {
  if (service !== LAUNCHER_SERVICE) return false;
  try {
    const [description] = connection.call({ ...object, interface: INTROSPECTABLE, member: "Introspect" });
    return asString(description).includes(BYTE_VARIABLES_ANNOTATION);
  } catch (error) {
    if (!isBusError(error)) throw error;
    return false;
  }
}

function route(remote: Remote, changes: VariableChanges, canUnset: boolean): Routes {
  const routes: Routes = { set: [], unset: [], asBytes: [], throughEnv: [] };
  const isText = (change: Change): boolean => itemOf(change).isWellFormed();
  const takesBytes = ![...changes].every(isText) && takesByteVariables(remote);
  for (const change of changes) {
    const [name, value] = change;
    if (!isText(change)) (takesBytes ? routes.asBytes : routes.throughEnv).push(change);
    else if (value !== undefined) routes.set.push([name, value]);
    else if (canUnset) routes.unset.push(name);
    else routes.throughEnv.push(change);
  }
  return routes;
}

function launcherOptions({ unset, asBytes }: Routes, terminatesAfter: boolean): Value[] {
  const options: Value[] = [];
  if (unset.length > 0) options.push([OPTION.unset, new Variant("as", unset)]);
  if (asBytes.length > 0) options.push([OPTION.byteVariables, new Variant("aay", asBytes.map(itemOf).map(byteString))]);
  if (terminatesAfter) options.push([OPTION.terminateAfter, new Variant("b", true)]);
  return options;
}

/** `forwarded` has our descriptor for each number in the command. The result makes the call for a directory. */
export function prepareLaunch(
  remote: Remote,
  requested: LaunchCallOptions,
  forwarded: ReadonlyMap<number, number>,
): (directory: string) => MethodCall {
  const { service, object } = remote;
  const extras = service === FLATPAK_PORTAL ? portalExtras(remote, requested.portal, forwarded.size) : NO_EXTRAS;
  const routes = route(remote, requested.changes, service === LAUNCHER_SERVICE || extras.canUnset);
  const common = [
    withEnvPrefix(requested.argv, routes.throughEnv).map(byteString),
    [...forwarded.keys()].map((number, index) => [number, index]),
    routes.set,
    (requested.clearsEnvironment ? FLAG_CLEAR_ENVIRONMENT : 0) | extras.flags,
  ];
  const options = [...launcherOptions(routes, requested.terminatesAfter), ...extras.options];
  const takesOptions = service !== FLATPAK_HOST;
  return (directory) => ({
    ...object,
    member: service.launch,
    signature: `ayaaya{uh}a{ss}u${takesOptions ? "a{sv}" : ""}`,
    body: [byteString(directory), ...common, ...(takesOptions ? [options] : [])],
    descriptors: [...forwarded.values(), ...extras.descriptors],
  });
}
