// Settles what is to be run, from the command line and whichever file applies. It changes nothing.

import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { randomHex } from "../../sys/files.ts";
import { dirname, join } from "../../sys/paths.ts";
import type { Environment } from "../../sys/self.ts";
import { exists } from "../../sys/status.ts";
import { loadBundle } from "../attachments.ts";
import type { Description } from "../machine.ts";
import { derivedName, locateRoot } from "../root/locate.ts";
import { checkOptions } from "./check.ts";
import { chosenSettings } from "./choices.ts";
import type { SpawnOptions } from "./options.ts";
import { mergeSettings, type Settings } from "./settings.ts";
import { readSwitches } from "./switches.ts";
import { LONGEST_HOSTNAME } from "./values.ts";

const TRUSTED_DIRECTORIES = ["/etc/systemd/nspawn", "/run/systemd/nspawn"];
const SUFFIX_BYTES = 8;

/** A file's capabilities change the typed ones rather than replace them, and an ownership alone keeps the ids. */
function overridden(typed: Settings, file: Settings): Settings {
  const [before, after] = [typed.capabilities, file.capabilities];
  const capabilities = before &&
    after && { added: before.added | after.added, dropped: (before.dropped & ~after.added) | after.dropped };
  const users = file.users && { ...file.users, mode: file.users.mode ?? typed.users?.mode };
  return mergeSettings(mergeSettings(typed, file), { capabilities, users });
}

function warnOfHiddenMounts(hidden: Settings, winner: Settings, where: string, cause: string): void {
  if (!hidden.mounts || !winner.mounts) return;
  const targets = hidden.mounts.map(({ target }) => quote(target)).join(", ");
  log.warning(`Dropping the mounts of ${where} (${targets}): those of ${cause} replace them all`);
}

async function withSettingsFile(typed: Settings, options: SpawnOptions, name: string, root: string): Promise<Settings> {
  const fileName = `${name}.nspawn`;
  const trusted = TRUSTED_DIRECTORIES.map((directory) => join(directory, fileName)).find(exists);
  const path = trusted ?? join(dirname(root), fileName);
  if (options.settings === "no" || !exists(path)) return typed;

  const { readSettingsFile } = await import("./file.ts");
  const isTrusted = trusted !== undefined || options.settings === "trusted";
  const file = readSettingsFile(path, isTrusted, typed.start?.mode ?? "pid1");
  if (options.settings === "override") {
    warnOfHiddenMounts(typed, file, "the command line", quote(path));
    return overridden(typed, file);
  }
  warnOfHiddenMounts(file, typed, quote(path), "the command line");
  return mergeSettings(file, typed);
}

function withBundle(typed: Settings, bundle: Settings, options: SpawnOptions): Settings {
  if (options.settings === "override") return overridden(typed, bundle);
  warnOfHiddenMounts(bundle, typed, "the bundle", "the command line");
  return mergeSettings(bundle, typed);
}

function withRandomSuffix(name: string): string {
  const room = LONGEST_HOSTNAME - 2 * SUFFIX_BYTES - 1;
  return `${name.slice(0, room).replace(/\.$/, "")}-${randomHex(SUFFIX_BYTES)}`;
}

export async function describeMachine(
  options: SpawnOptions,
  words: readonly string[],
  environment: Environment,
): Promise<Description> {
  checkOptions(options);
  const switches = readSwitches(environment, options.shareSystem ?? false);
  const typed = chosenSettings(options, words, environment);
  const bundle = options.ociBundle === undefined ? undefined : await loadBundle(options.ociBundle);
  const { root, isMarkedReadOnly, is32Bit } = await locateRoot(options, bundle?.root, environment);
  const name = options.machine || derivedName(root);
  const chosen = bundle
    ? withBundle(typed, bundle.settings, options)
    : await withSettingsFile(typed, options, name, root.path);

  const defaults = { personality: is32Bit ? "x86" : undefined, suppressSync: switches.suppressSync };
  const readOnly = chosen.readOnly || (isMarkedReadOnly && !chosen.ephemeral);
  const settings = { ...mergeSettings(defaults, chosen), readOnly };
  const isRenamed = settings.ephemeral && !options.machine;
  return { name: isRenamed ? withRandomSuffix(name) : name, root, settings, options, switches };
}
