// The part of /etc that describes this machine and this player, and so cannot come from a runtime.

import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { inContainer } from "../../plan/places.ts";
import { findRecord, splitRecords } from "../../sys/accounts.ts";
import { listIfPresent, readLink, readTextIfPresent } from "../../sys/files.ts";
import { askNameService, type NssDatabase } from "../../sys/name-service.ts";
import { join } from "../../sys/paths.ts";
import { ownIds } from "../../sys/self.ts";
import type { Tree } from "../../tree/tree.ts";
import type { ContainerBuilder } from "../builder.ts";
import { ALSA_THROUGH_PULSE } from "../desktop/audio.ts";
import { mirrorFirst } from "../host-mirror.ts";
import { file, link, WARNED } from "../steps.ts";

const NETWORK_FILES = ["host.conf", "hosts", "resolv.conf"];
const CERTIFICATES = "/etc/ssl/certs";
const ZONE = /\/zoneinfo\/(.+)$/;

/** The runtime's own are left out. */
export const MACHINE_FILES = [
  ...[...NETWORK_FILES, "asound.conf", "group", "localtime", "machine-id", "passwd", "timezone"].map(
    (name) => `/etc/${name}`,
  ),
  ...["/var/cache/ldconfig", "/var/lib/dbus", "/var/lib/dhcp", "/var/lib/sudo", "/var/lib/urandom"],
];

/** Our own line goes first. If nothing on the host knows the id, one is made up. */
function withOwnLine(database: NssDatabase, id: number, makeLine: (fields: readonly string[]) => string): string {
  const records = splitRecords(readTextIfPresent(`/etc/${database}`) ?? "");
  const own = findRecord(records, String(id));
  const others = records.filter((fields) => fields !== own).map((fields) => fields.join(":"));
  return `${[makeLine(own ?? askNameService(database, id) ?? []), ...others].join("\n")}\n`;
}

function addAccounts({ steps, environment, home }: ContainerBuilder): void {
  const { uid, gid } = ownIds();
  const login =
    [environment.get("USER"), environment.get("LOGNAME")].find((name) => name && !/[:\n]/.test(name)) ?? "user";
  const isListable = !/[:\n]/.test(home);
  if (!isListable) log.warning(`Cannot list the home ${quote(home)} in /etc/passwd: it contains a colon or a newline`);
  const account = ([name = login, , , , gecos = ""]: readonly string[]): string =>
    [name, "x", uid, gid, gecos, isListable ? home : "/nonexistent", "/bin/bash"].join(":");
  const group = ([name = login, , , members = ""]: readonly string[]): string => [name, "x", gid, members].join(":");
  steps.push(
    file("/etc/passwd", withOwnLine("passwd", uid, account)),
    file("/etc/group", withOwnLine("group", gid, group)),
  );
}

/** Some libraries take the zone's name from the link's text, so that stays where the runtime has the zone. */
function addTimeZone(builder: ContainerBuilder, runtime: Tree): void {
  const { steps } = builder;
  const zone = ZONE.exec(readLink("/etc/localtime") ?? "")?.[1];
  const inRuntime = `/usr/share/zoneinfo/${zone}`;
  if (zone !== undefined && runtime.typeOf(inRuntime) === "file") steps.push(link("/etc/localtime", inRuntime));
  else mirrorFirst(builder, "/etc/localtime", ["/etc/localtime"]);
  steps.push(file("/etc/timezone", `${zone ?? readTextIfPresent("/etc/timezone")?.trim() ?? "UTC"}\n`));
}

export function addCertificates(builder: ContainerBuilder): void {
  const { steps } = builder;
  const names = listIfPresent(CERTIFICATES).map(({ name }) => name);
  steps.push({ op: "mount", type: "tmpfs", target: inContainer(CERTIFICATES), options: "mode=755", failure: WARNED });
  for (const name of names.filter((each) => each === "ca-certificates.crt" || each.endsWith(".0"))) {
    mirrorFirst(builder, join(CERTIFICATES, name), [join(CERTIFICATES, name)]);
  }
}

export function addMachineFiles(builder: ContainerBuilder, runtime: Tree, hasPulseAudio: boolean): void {
  const { steps } = builder;
  mirrorFirst(builder, "/etc/machine-id", ["/etc/machine-id", "/var/lib/dbus/machine-id"]);
  steps.push(link("/var/lib/dbus/machine-id", "/etc/machine-id"), link("/var/run", "../run"));
  addAccounts(builder);
  addTimeZone(builder, runtime);
  if (hasPulseAudio) steps.push(file("/etc/asound.conf", ALSA_THROUGH_PULSE));
}
