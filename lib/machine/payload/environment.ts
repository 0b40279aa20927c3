// The variables that the payload starts with. Of the caller's, only those that describe the terminal get in unasked.

import { SYSTEM_PATH } from "../../plan/programs.ts";
import { readTextIfPresent } from "../../sys/files.ts";
import type { Environment } from "../../sys/self.ts";
import { dashedUuid } from "../../sys/uuid.ts";
import type { Tree } from "../../tree/tree.ts";
import { CREDENTIALS_DIRECTORY, hostOsRelease, NOTIFY_SOCKET } from "../mounts/run-host.ts";
import type { MachineSettings } from "../settings/settings.ts";
import type { Account } from "../users/account.ts";
import { readRecords } from "../users/tree-accounts.ts";

const HOST_FACT = /^\s*(ID|VERSION_ID|BUILD_ID|VARIANT_ID)=["']?([^"'\n\0]*)/gm;

function hostFacts(): [string, string][] {
  const release = readTextIfPresent(hostOsRelease() ?? "") ?? "";
  return Array.from(release.matchAll(HOST_FACT), ([, key = "", value = ""]) => [
    `container_host_${key.toLowerCase()}`,
    value.trim(),
  ]);
}

export interface EnvironmentRequest {
  readonly settings: Pick<MachineSettings, "start" | "environment">;
  readonly account: Account;
  readonly uuid: string;
  /** The name of the container manager. */
  readonly service: string;
  readonly caller: Environment;
  readonly hasConsole: boolean;
  readonly socketCount: number;
  readonly hasCredentials: boolean;
  /** The path of the settings that apt needs with a single id. */
  readonly aptConfig: string | undefined;
}

export function payloadEnvironment(request: EnvironmentRequest): Environment {
  const { settings, account, uuid, socketCount, caller, hasConsole } = request;
  const usual: Record<string, string | undefined> = {
    PATH: SYSTEM_PATH,
    container: request.service,
    TERM: caller.get("TERM") ?? (hasConsole ? undefined : "dumb"),
    COLORTERM: hasConsole ? caller.get("COLORTERM") : undefined,
    NO_COLOR: hasConsole ? caller.get("NO_COLOR") : undefined,
    HOME: account.home,
    USER: account.name,
    LOGNAME: account.name,
    container_uuid: dashedUuid(uuid),
    LISTEN_FDS: socketCount > 0 ? String(socketCount) : undefined,
    LISTEN_PID: socketCount > 0 ? (settings.start?.mode === "pid2" ? "2" : "1") : undefined,
    NOTIFY_SOCKET,
    CREDENTIALS_DIRECTORY: request.hasCredentials ? CREDENTIALS_DIRECTORY : undefined,
    APT_CONFIG: request.aptConfig,
    LANG: settings.start?.mode === "boot" ? undefined : "C.UTF-8",
  };
  const environment = new Map<string, string>();
  for (const [name, value] of [...Object.entries(usual), ...hostFacts()])
    if (value !== undefined) environment.set(name, value);
  for (const { name, value } of settings.environment ?? []) environment.set(name, value);
  return environment;
}

/** A bundle lists its variables in full. As runc and crun do, we add only HOME and what tells of passed sockets. */
export function bundleEnvironment(request: EnvironmentRequest, root: Tree): Environment {
  const { settings, account } = request;
  const usual = [...payloadEnvironment(request)].filter(([name]) => name.startsWith("LISTEN_"));
  const listed = (settings.environment ?? []).map(({ name, value }) => [name, value] as const);
  const environment = new Map([...usual, ...listed]);
  if (!environment.has("HOME")) environment.set("HOME", account.isNamed ? account.home : homeOf(account.uid, root));
  return environment;
}

function homeOf(uid: number, root: Tree): string {
  const records = readRecords(root, "/etc/passwd");
  const [, , , , , home] = records.find(([, , id]) => id === String(uid)) ?? [];
  return home || "/";
}
