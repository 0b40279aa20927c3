// What the host knows through NSS modules, as of systemd-homed or LDAP, and not from its files.

import { splitRecords } from "./accounts.ts";
import { decode } from "./bytes.ts";
import { startChild, waitForChild } from "./children.ts";
import { closing, MFD_CLOEXEC, readAt } from "./descriptors.ts";
import { orUndefined } from "./errno.ts";
import { readTextIfPresent } from "./files.ts";
import { descriptorStatus, exists } from "./status.ts";
import { syscall } from "./syscall.ts";

export type NssDatabase = "passwd" | "group";

/** openSUSE keeps its defaults below /usr. */
const SETTINGS = ["/etc/nsswitch.conf", "/usr/etc/nsswitch.conf"];
const GETENT_PATH = "PATH=/usr/bin:/bin:/run/current-system/sw/bin";
/** Where nss-systemd finds services and records. */
const USER_DATABASES = ["/run/systemd", "/etc", "/run", "/run/host", "/usr/local/lib", "/usr/lib"].map(
  (directory) => `${directory}/userdb`,
);

const answers = new Map<string, readonly string[] | undefined>();

/** The modules that nsswitch.conf lists for a database. */
export function nameServices(database: NssDatabase | "hosts"): string[] {
  const path = SETTINGS.find((each) => exists(each));
  const text = (path && readTextIfPresent(path)) ?? "";
  const line = text.split("\n").find((each) => each.trimStart().startsWith(`${database}:`)) ?? "";
  return line.replace(/^[^:]*:|\[.*?\]|#.*/g, " ").match(/\S+/g) ?? [];
}

function canKnowMore(service: string): boolean {
  return service === "systemd" ? USER_DATABASES.some((path) => exists(path)) : service !== "files";
}

/** In a process of its own the modules are safe from the libraries that Steam has put into ours. */
function runGetent(database: NssDatabase, id: number): string {
  return closing(syscall("memfd_create", "getent", MFD_CLOEXEC), (fd) => {
    const script = `exec getent ${database} ${id} >/proc/self/fd/${fd}`;
    waitForChild(startChild("/bin/sh", ["sh", "-c", `exec 2>/dev/null; ${script}`], [fd], [GETENT_PATH]));
    return decode(readAt(fd, 0, descriptorStatus(fd).size));
  });
}

/** The fields of the record for an id that the database's file lacks. */
export function askNameService(database: NssDatabase, id: number): readonly string[] | undefined {
  const key = `${database} ${id}`;
  if (!answers.has(key)) {
    const output = nameServices(database).some(canKnowMore) ? orUndefined(() => runGetent(database, id)) : undefined;
    answers.set(key, splitRecords(output ?? "")[0]);
  }
  return answers.get(key);
}
