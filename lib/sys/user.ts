// The user's home, and the directories of the XDG Base Directory Specification.

import { findRecord, splitRecords } from "./accounts.ts";
import { readTextIfPresent } from "./files.ts";
import { askNameService } from "./name-service.ts";
import { join } from "./paths.ts";
import { type Environment, ownIds } from "./self.ts";

export const USER_DIRECTORIES = {
  cache: { variable: "XDG_CACHE_HOME", inHome: ".cache" },
  config: { variable: "XDG_CONFIG_HOME", inHome: ".config" },
  data: { variable: "XDG_DATA_HOME", inHome: ".local/share" },
  state: { variable: "XDG_STATE_HOME", inHome: ".local/state" },
} as const;

const HOME_FIELD = 5;

/** Normalised. The specification has a relative value count as unset. */
export function absoluteVariable(environment: Environment, name: string): string | undefined {
  const value = environment.get(name);
  return value?.startsWith("/") ? join(value, ".") : undefined;
}

/** The home that the account names, which is where getpwuid(3) sends a program that ignores $HOME. */
export function accountHome(): string | undefined {
  const { uid } = ownIds();
  const accounts = splitRecords(readTextIfPresent("/etc/passwd") ?? "");
  const account = findRecord(accounts, String(uid)) ?? askNameService("passwd", uid);
  const home = account?.[HOME_FIELD];
  return home?.startsWith("/") ? join(home, ".") : undefined;
}

export function homeDirectory(environment: Environment): string | undefined {
  return absoluteVariable(environment, "HOME") ?? accountHome();
}

/** Gives `undefined` only for a user without any home. */
export function userDirectory(environment: Environment, kind: keyof typeof USER_DIRECTORIES): string | undefined {
  const { variable, inHome } = USER_DIRECTORIES[kind];
  const chosen = absoluteVariable(environment, variable);
  if (chosen) return chosen;
  const home = homeDirectory(environment);
  return home && join(home, inHome);
}
