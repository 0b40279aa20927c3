// What cannot work is refused here, before anything is changed.
import { attempt, UsageError } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { exists, requireStatus } from "../../sys/status.ts";
import { type Machine, needsRoot } from "../machine.ts";
import { hostSource } from "../mounts/custom.ts";
import { ALL_CAPABILITIES, describeCapabilities } from "../security/capabilities.ts";
import { retainedCapabilities } from "../security/privileges.ts";
import type { SpawnOptions } from "./options.ts";
import type { CustomMount, MountSource } from "./settings.ts";

function refuseIf(isWrong: unknown, message: string, remedy?: string): void {
  if (isWrong) throw new UsageError(message, remedy);
}

export function checkOptions(options: SpawnOptions): void {
  const { directory, image, template, ephemeral } = options;
  refuseIf(options.boot && options.asPid2, "Cannot combine --boot with --as-pid2");
  refuseIf(directory && image, "Cannot combine --directory with --image");
  refuseIf(template && image, "Cannot combine --template with --image");
  refuseIf(template && ephemeral && directory, "Cannot combine --ephemeral with both --template and --directory");
  refuseIf(
    template && !ephemeral && !directory && !options.machine,
    "Cannot use --template: nothing says where the copy goes",
    "Add --directory or --machine",
  );
  const ids = [...options.setCredential, ...options.loadCredential].map(({ id }) => id).sort();
  const repeated = ids.find((id, index) => id === ids[index + 1]);
  refuseIf(repeated, `Cannot pass the credential ${quote(repeated ?? "")} twice`);
  if (options.shareSystem) log.warning("--share-system is deprecated; set SYSTEMD_NSPAWN_SHARE_SYSTEM=1 instead");
}

function checkRoot(machine: Machine): void {
  const { ephemeral, volatile, linkJournal } = machine.settings;
  refuseIf(
    machine.root.path === "/" && !ephemeral && volatile !== "yes" && volatile !== "state",
    "Cannot run the host's own root directory as a container",
    "Add --ephemeral, --volatile=yes or --volatile=state",
  );
  refuseIf(
    ephemeral && (linkJournal === "host" || linkJournal === "guest"),
    `Cannot combine --ephemeral with --link-journal=${linkJournal}`,
  );
  refuseIf(
    (machine.settings.start?.mode ?? "pid1") !== "pid1" && (machine.shares("pid") || machine.shares("uts")),
    "Cannot use --boot or --as-pid2 in the host's PID or UTS namespace",
  );
}

function checkUsers(machine: Machine): void {
  const { users, bindUsers, mounts = [], network } = machine.settings;
  const { writableSettings } = machine.switches;
  const kind = users?.mode?.kind ?? "no";
  if (kind === "no") {
    refuseIf(bindUsers, "Cannot use --bind-user without a user namespace", "Add -U");
    return;
  }
  refuseIf(
    mounts.some(({ target }) => target === "/") &&
      (kind === "yes" || kind === "pick" || (users?.ownership ?? "off") !== "off"),
    "Cannot mount on / while the container's ids or owners are chosen for it",
    "Use --private-users=FIRST with --private-users-ownership=off",
  );
  refuseIf(
    users?.ownership === "chown" && machine.isRootReadOnly,
    "Cannot combine --private-users-ownership=chown with --read-only or --volatile",
  );
  refuseIf(
    writableSettings === "all" || (writableSettings === "network" && !network?.isPrivate),
    "Cannot make the host's kernel settings writable in a user namespace (SYSTEMD_NSPAWN_API_VFS_WRITABLE)",
  );
}

function checkAmbient(machine: Machine): void {
  const ambient = machine.settings.ambientCapabilities ?? 0n;
  if (ambient === 0n) return;
  const unretained = ambient & ~retainedCapabilities(machine);
  refuseIf(ambient === ALL_CAPABILITIES, "Cannot make all capabilities ambient", "Name those that the command needs");
  refuseIf(machine.isBooted, "Cannot combine --ambient-capability with --boot");
  refuseIf(
    unretained,
    `Cannot make ${describeCapabilities(unretained)} ambient: the container does not keep that`,
    "Add it with --capability",
  );
}

function checkLabels({ options, isDryRun }: Machine): void {
  if ((options.selinuxContext ?? options.selinuxApifsContext) === undefined || isDryRun) return;
  refuseIf(!exists("/sys/fs/selinux/enforce"), "Cannot label the container: SELinux is not on", "Leave out -Z and -L");
}

function checkRootless({ settings, root }: Machine): void {
  const { users, bindUsers, mounts = [] } = settings;
  const ownIdsOnly = "an ordinary user's container has that user's own and subordinate ids";
  if (bindUsers) throw needsRoot("Cannot use --bind-user", ownIdsOnly, "Share the directory with --bind");
  if (users?.mode?.kind === "range") throw needsRoot("Cannot choose the container's ids", ownIdsOnly, "Use -U");
  if (users?.ownership === "chown") throw needsRoot("Cannot change the tree's owners", ownIdsOnly);
  if (users?.ownership === "map" || mounts.some((mount) => mount.kind === "bind" && mount.idMapping !== "noidmap"))
    throw needsRoot("Cannot map the ids of a mount", "the kernel allows that only to the owner of the file system");
  if (root.path === "/" && settings.ephemeral) {
    const reason = "the kernel will not show an ordinary user what the host's mounts cover";
    throw needsRoot("Cannot run a snapshot of /", reason, "Use --volatile=yes, or run Vessel as root");
  }
}

function sourcesOf(mount: CustomMount): readonly MountSource[] {
  if (mount.kind === "bind") return [mount.source];
  return mount.kind === "overlay" ? mount.layers : [];
}

function checkSources(machine: Machine): void {
  const sources = (machine.settings.mounts ?? []).flatMap(sourcesOf).filter((source) => source.in === "host");
  for (const { path } of sources) {
    const details = { code: "BIND_SOURCE_MISSING", remedy: "Create it, or leave that mount out" };
    attempt(`Cannot share ${quote(path)} with the container`, details, () => requireStatus(hostSource(machine, path)));
  }
}

export function checkMachine(machine: Machine): void {
  checkRoot(machine);
  if (machine.isRootless) checkRootless(machine);
  checkUsers(machine);
  checkAmbient(machine);
  checkLabels(machine);
  checkSources(machine);
}
