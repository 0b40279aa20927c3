// What Flatpak's own files tell about its Steam: the folders that it may use, and the processes in its sandbox.

import { FLATPAK_INFO, isInFlatpak, keyFileValue } from "../sys/flatpak.ts";
import { join } from "../sys/paths.ts";
import type { Environment } from "../sys/self.ts";
import { absoluteVariable, userDirectory } from "../sys/user.ts";
import { userFolders } from "../sys/user-folders.ts";

export const FLATPAK_STEAM_ID = "com.valvesoftware.Steam";
const SYSTEM_INSTALLATION = "/var/lib/flatpak";

export function isInFlatpakSteam(): boolean {
  return keyFileValue(FLATPAK_INFO, "name") === FLATPAK_STEAM_ID;
}

/** The version of the Flatpak that made the sandbox around us. */
export function enclosingFlatpakVersion(): string | undefined {
  return keyFileValue(FLATPAK_INFO, "flatpak-version");
}

/** The folder that the process has as its home, if it runs in the sandbox of a Steam. */
export function flatpakSteamHomeOf(pid: number): string | undefined {
  const info = `/proc/${pid}/root${FLATPAK_INFO}`;
  return keyFileValue(info, "name") === FLATPAK_STEAM_ID ? keyFileValue(info, "instance-path") : undefined;
}

/** A later file overrules an earlier one. */
function permissionFiles(environment: Environment): string[] {
  if (isInFlatpak()) return [FLATPAK_INFO];
  const installations = [
    absoluteVariable(environment, "FLATPAK_SYSTEM_DIR") ?? SYSTEM_INSTALLATION,
    absoluteVariable(environment, "FLATPAK_USER_DIR") ?? join(userDirectory(environment, "data") ?? "/", "flatpak"),
  ];
  return [
    ...installations.map((top) => join(top, "app", FLATPAK_STEAM_ID, "current/active/metadata")),
    ...installations.flatMap((top) => ["global", FLATPAK_STEAM_ID].map((name) => join(top, "overrides", name))),
  ];
}

function folderNamed(name: string, home: string, environment: Environment): string | undefined {
  const [first = "", ...rest] = name.split("/");
  if (first === "") return name === "" ? undefined : join(name, ".");
  const base = first === "~" || first === "home" ? home : userFolders(home, environment).get(first);
  return base && join(base, ...rest, ".");
}

/** The folders that the sandbox has under their own names, as "flatpak override --filesystem" grants them. */
export function grantedFolders(home: string, environment: Environment): string[] {
  const granted = new Set<string>();
  for (const entry of permissionFiles(environment).flatMap(
    (file) => keyFileValue(file, "filesystems")?.split(";") ?? [],
  )) {
    const folder = folderNamed(entry.replace(/^!|:(ro|rw|create)$/g, ""), home, environment);
    // Steam's wrapper refuses to start with the whole home.
    if (folder === undefined || folder === home) continue;
    if (entry.startsWith("!")) granted.delete(folder);
    else granted.add(folder);
  }
  return [...granted];
}
