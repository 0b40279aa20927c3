// The variables that the payload starts with. None of the caller's but TERM gets in unasked.
import { SYSTEM_PATH } from "../../plan/programs.ts";
import { readTextIfPresent } from "../../sys/files.ts";
import type { Environment } from "../../sys/self.ts";
import { CREDENTIALS_DIRECTORY, hostOsRelease, NOTIFY_SOCKET } from "../mounts/run-host.ts";
import { dashedUuid } from "../settings/values.ts";
import type { Account } from "../users/account.ts";
import type { Session } from "./boot.ts";

const HOST_FACT = /^\s*(ID|VERSION_ID|BUILD_ID|VARIANT_ID)=["']?([^"'\n\0]*)/gm;

function hostFacts(): [string, string][] {
  const release = readTextIfPresent(hostOsRelease() ?? "") ?? "";
  return Array.from(release.matchAll(HOST_FACT), ([, key = "", value = ""]) => [
    `container_host_${key.toLowerCase()}`,
    value.trim(),
  ]);
}

export function payloadEnvironment(
  { machine, socketCount, credentials }: Session,
  account: Account,
  uuid: string,
): Environment {
  const usual: Record<string, string | undefined> = {
    PATH: SYSTEM_PATH,
    container: machine.switches.service,
    TERM: machine.environment.get("TERM"),
    HOME: account.home,
    USER: account.name,
    LOGNAME: account.name,
    container_uuid: dashedUuid(uuid),
    LISTEN_FDS: socketCount > 0 ? String(socketCount) : undefined,
    LISTEN_PID: socketCount > 0 ? (machine.settings.start?.mode === "pid2" ? "2" : "1") : undefined,
    NOTIFY_SOCKET,
    CREDENTIALS_DIRECTORY: credentials.length > 0 ? CREDENTIALS_DIRECTORY : undefined,
    LANG: machine.isBooted ? undefined : "C.UTF-8",
  };
  const environment = new Map<string, string>();
  for (const [name, value] of [...Object.entries(usual), ...hostFacts()])
    if (value !== undefined) environment.set(name, value);
  for (const { name, value } of machine.settings.environment ?? []) environment.set(name, value);
  return environment;
}
