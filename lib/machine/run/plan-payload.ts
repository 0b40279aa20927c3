// Gathers what the command in the container starts with: its user, variables, limits and privileges.

import type { Cleanup } from "../../lifetime/cleanup.ts";
import type { Step } from "../../plan/steps.ts";
import { ARCHITECTURE } from "../../sys/architecture.ts";
import type { IdMaps } from "../../sys/id-maps.ts";
import type { Tree } from "../../tree/tree.ts";
import { consoleMode } from "../console/relay.ts";
import type { Stage } from "../mounts/stage.ts";
import { bundleEnvironment, payloadEnvironment } from "../payload/environment.ts";
import type { Payload } from "../payload/steps.ts";
import { addressFamilySteps } from "../security/address-families.ts";
import { privilegeSteps } from "../security/privileges.ts";
import type { Account, AccountLookup } from "../users/account.ts";
import { findAccount, fitToSingleId } from "../users/account.ts";
import { hasContainerInterface } from "./machine.ts";
import type { Session } from "./session.ts";

export async function planBoundUsers(
  { machine, ids }: Session,
  root: Tree,
  cleanup: Cleanup,
): Promise<{ maps: IdMaps; steps: Step[] } | undefined> {
  const { bindUsers: names, bindUserShell: shell } = machine.settings;
  if (!names) return undefined;
  const groups = [...new Set(machine.options.bindUserGroup)];
  return (await import("../users/bind-user.ts")).bindUsers({ names, shell, groups, ids, cleanup }, root);
}

/** Returns the id maps too, since with a single id they depend on the user. */
export function planAccount(session: Session, stage: Stage, maps: IdMaps): { maps: IdMaps; account: Account } {
  const { machine, ids, privileges, stop } = session;
  const lookup: AccountLookup = {
    root: () => stage.view(),
    enterStage: machine.isDryRun ? undefined : () => stage.enter(),
    ids,
    maySetGroups: privileges.maySetGroups,
    filtersSystemCalls: machine.variables.filtersSystemCalls,
    stop,
  };
  const account = findAccount(lookup, machine.settings.user);
  return machine.isRootless && maps.uids.length === 1 ? fitToSingleId(account) : { maps, account };
}

export function planPayload(
  session: Session,
  account: Account,
  { uuid, root }: { readonly uuid: string; readonly root: Tree },
  limits: readonly Step[],
): Payload {
  const { machine, ids, privileges, socketCount, source } = session;
  const { settings, variables } = machine;
  const hasConsole = consoleMode(settings.console) !== "pipe";
  const request = {
    ...{ settings, account, uuid, socketCount, hasConsole },
    service: variables.service,
    caller: machine.environment,
    hasCredentials: session.credentials.length > 0,
  };
  const environment = hasContainerInterface(machine) ? payloadEnvironment(request) : bundleEnvironment(request, root);
  const defaultHostname = settings.bundle && !machine.options.machine ? undefined : machine.name;
  const dropPrivileges = privilegeSteps({
    settings,
    user: account,
    hasUserNamespace: ids.hasNamespace,
    maySetGroups: privileges.maySetGroups,
    filtersSystemCalls: variables.filtersSystemCalls,
    sharesTerminal: !hasConsole,
  });
  return {
    ...{ settings, account, environment, hasConsole, socketCount },
    hostname: machine.sharedNamespaces.includes("uts") ? undefined : (settings.hostname ?? defaultHostname),
    personality: settings.personality ?? (source.is32Bit ? ARCHITECTURE.companion.name : undefined),
    selinuxContext: machine.options.selinuxContext,
    restrictions: [
      ...limits,
      ...(settings.addressFamilies ? addressFamilySteps(settings.addressFamilies) : []),
      ...dropPrivileges,
    ],
  };
}
