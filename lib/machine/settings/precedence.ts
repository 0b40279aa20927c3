// Which source wins: the command line, a .nspawn file or an OCI bundle.

import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { dirname, join } from "../../sys/paths.ts";
import { exists } from "../../sys/status.ts";
import type { SpawnFlags } from "./options/table.ts";
import type { MachineSettings } from "./settings.ts";

const TRUSTED_DIRECTORIES = ["/etc/systemd/nspawn", "/run/systemd/nspawn"];

/** The fields of `settings` that have a value. */
function chosenFields(settings: MachineSettings): [string, unknown][] {
  return Object.entries(settings).filter(([, value]) => value !== undefined);
}

export function mergeSettings(weak: MachineSettings, strong: MachineSettings): MachineSettings {
  const merged: MachineSettings = Object.fromEntries([...chosenFields(weak), ...chosenFields(strong)]);
  return { ...merged, limits: new Map([...(weak.limits ?? []), ...(strong.limits ?? [])]) };
}

/** A file's capabilities change the typed ones rather than replace them, and an ownership alone keeps the ids. */
function overridden(typed: MachineSettings, file: MachineSettings): MachineSettings {
  const [before, after] = [typed.capabilities, file.capabilities];
  const capabilities = before &&
    after && { added: before.added | after.added, dropped: (before.dropped & ~after.added) | after.dropped };
  const users = file.users && { ...file.users, mode: file.users.mode ?? typed.users?.mode };
  return mergeSettings(mergeSettings(typed, file), { capabilities, users });
}

function warnOfHiddenMounts(hidden: MachineSettings, winner: MachineSettings, where: string, cause: string): void {
  if (!hidden.mounts || !winner.mounts) return;
  const targets = hidden.mounts.map(({ target }) => quote(target)).join(", ");
  log.warning(`Dropping the mounts of ${where} (${targets}): those of ${cause} replace them all`);
}

export async function withSettingsFile(
  typed: MachineSettings,
  options: SpawnFlags,
  name: string,
  root: string,
): Promise<MachineSettings> {
  const fileName = `${name}.nspawn`;
  const trusted = TRUSTED_DIRECTORIES.map((directory) => join(directory, fileName)).find(exists);
  const path = trusted ?? join(dirname(root), fileName);
  if (options.settings === "no" || !exists(path)) return typed;

  const { readSettingsFile } = await import("./nspawn-file/read.ts");
  const isTrusted = trusted !== undefined || options.settings === "trusted";
  const file = readSettingsFile(path, isTrusted, typed.start?.mode ?? "pid1");
  if (options.settings === "override") {
    warnOfHiddenMounts(typed, file, "the command line", quote(path));
    return overridden(typed, file);
  }
  warnOfHiddenMounts(file, typed, quote(path), "the command line");
  return mergeSettings(file, typed);
}

export function withBundle(typed: MachineSettings, bundle: MachineSettings, options: SpawnFlags): MachineSettings {
  if (options.settings === "override") return overridden(typed, bundle);
  warnOfHiddenMounts(bundle, typed, "the bundle", "the command line");
  // A bundle has no default variables, so one --setenv must not take its PATH away.
  const environment = [...(bundle.environment ?? []), ...(typed.environment ?? [])];
  return mergeSettings(bundle, { ...typed, environment });
}
