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
import { APT_CONFIG } from "../users/single-id.ts";
import { hasContainerInterface, isTreeWritten } from "./machine.ts";
import { hasSingleId, type Session } from "./session.ts";

export interface BoundUsers {
  readonly maps: IdMaps;
  readonly steps: readonly Step[];
  /** That of an ordinary user who has bound themselves. */
  readonly account?: Account;
}

export async function planBoundUsers(
  { machine, ids, privileges, source }: Session,
  root: Tree,
  isRootWritable: boolean,
  cleanup: Cleanup,
): Promise<BoundUsers | undefined> {
  const { bindUsers: names, bindUserShell: shell, pivotRoot, mounts = [] } = machine.settings;
  if (!names) return undefined;
  const request = { names, shell, groups: [...new Set(machine.options.bindUserGroup)], ids, cleanup };
  if (!machine.isRootless) return (await import("../users/bind-user.ts")).bindUsers(request, root);
  // What is written to such a root could not be found afterwards, to be taken out again.
  const isElsewhere =
    mounts.some(({ target }) => target === "/") || (pivotRoot !== undefined && isTreeWritten(machine));
  const isWritable = isRootWritable && !isElsewhere;
  const storedTree = isWritable && isTreeWritten(machine) && !machine.isDryRun ? source.root : undefined;
  return (await import("../users/bind-self.ts")).bindSelf({ ...request, privileges, isWritable, storedTree }, root);
}

/** Returns the id maps too, since with a single id they depend on the user. */
export function planAccount(
  session: Session,
  stage: Stage,
  bound: BoundUsers | undefined,
): { maps: IdMaps; account: Account } {
  const { machine, ids, privileges, stop } = session;
  const lookup: AccountLookup = {
    root: () => stage.view(),
    enterStage: machine.isDryRun ? undefined : () => stage.enter(),
    ids,
    maySetGroups: privileges.maySetGroups,
    filtersSystemCalls: machine.variables.filtersSystemCalls,
    stop,
  };
  const self = bound?.account;
  // A single id is either root's or the bound user's.
  const user = machine.settings.user ?? (hasSingleId(session) && !machine.isBooted ? self?.name : undefined);
  // A dry run has not added them to the tree's files.
  const account = machine.isDryRun && self && user === self.name ? self : findAccount(lookup, user);
  if (hasSingleId(session)) return fitToSingleId(account);
  return { maps: bound?.maps ?? { uids: ids.uids, gids: ids.gids }, account };
}

export function needsAptConfig(session: Session, root: Tree): boolean {
  return hasSingleId(session) && hasContainerInterface(session.machine) && root.typeOf("/etc/apt") === "directory";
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
    aptConfig: needsAptConfig(session, root) ? APT_CONFIG : undefined,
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
