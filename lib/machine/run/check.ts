// What cannot work is refused here, before anything is changed.

import { attempt } from "../../cli/errors.ts";
import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { exists, requireStatus } from "../../sys/status.ts";
import { hostSource } from "../mounts/custom.ts";
import { retainedCapabilities } from "../security/privileges.ts";
import { refuseIf } from "../settings/options/check.ts";
import type { CustomMount, MountSource } from "../settings/settings.ts";
import { isRootReadOnly } from "../settings/settings.ts";
import { ALL_CAPABILITIES, describeCapabilities } from "../settings/values/capabilities.ts";
import { checkNetwork, hasLinks } from "../settings/values/network.ts";
import { checkUnit } from "../systemd/unit.ts";
import { needsRoot } from "../users/setup-privileges.ts";
import type { Machine } from "./machine.ts";
import { hasUserNetwork, touchesHostNetwork, unitRequest } from "./machine.ts";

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
    (machine.settings.start?.mode ?? "pid1") !== "pid1" &&
      machine.sharedNamespaces.some((shared) => shared === "pid" || shared === "uts"),
    "Cannot use --boot or --as-pid2 in the host's PID or UTS namespace",
  );
}

function checkUsers(machine: Machine): void {
  const { users, bindUsers, mounts = [], network } = machine.settings;
  const { writableSettings } = machine.variables;
  const kind = users?.mode?.kind ?? "no";
  refuseIf(
    !bindUsers && (machine.settings.bindUserShell || machine.options.bindUserGroup.length > 0),
    "Cannot use --bind-user-shell or --bind-user-group without --bind-user",
  );
  refuseIf(
    machine.settings.delegatedIdRanges,
    "Cannot use --private-users-delegate: Vessel picks ids itself, and only systemd-nsresourced can provide additional ranges",
    "For nested containers, give this one more ids with --private-users=FIRST:COUNT",
  );
  if (kind === "no") return;
  refuseIf(
    mounts.some(({ target }) => target === "/") &&
      (kind === "yes" || kind === "pick" || (users?.ownership ?? "off") !== "off"),
    "Cannot mount on / while the container's ids or owners are chosen for it",
    "Use --private-users=FIRST with --private-users-ownership=off",
  );
  refuseIf(
    users?.ownership === "chown" && isRootReadOnly(machine.settings),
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
  const unretained = ambient & ~retainedCapabilities(machine.settings);
  refuseIf(
    ambient === ALL_CAPABILITIES,
    "Cannot make all capabilities ambient",
    "List the ones that the command needs",
  );
  refuseIf(machine.isBooted, "Cannot combine --ambient-capability with --boot");
  refuseIf(
    unretained,
    `Cannot make ${describeCapabilities(unretained)} ambient: the container does not have that capability`,
    "Add it with --capability",
  );
}

function checkFilters({ settings, variables }: Machine): void {
  if (variables.filtersSystemCalls) return;
  const { allowed, denied = [] } = settings.addressFamilies ?? {};
  refuseIf(allowed || denied.length > 0, "Cannot restrict address families while SYSTEMD_SECCOMP turns filters off");
  if (settings.seccomp || settings.systemCalls?.denied.length)
    log.warning("No system call is blocked, because SYSTEMD_SECCOMP turns filters off");
}

function checkLabels({ options, isDryRun }: Machine): void {
  if ((options.selinuxContext ?? options.selinuxApifsContext) === undefined || isDryRun) return;
  refuseIf(
    !exists("/sys/fs/selinux/enforce"),
    "Cannot label the container: SELinux is not enabled",
    "Remove -Z and -L",
  );
}

function checkRootless({ settings, root }: Machine): void {
  const { users, mounts = [] } = settings;
  const ownIdsOnly = "an ordinary user's container has that user's own and subordinate ids";
  if (users?.mode?.kind === "range") throw needsRoot("Cannot choose the container's ids", ownIdsOnly, "Use -U");
  if (users?.ownership === "chown") throw needsRoot("Cannot change the tree's owners", ownIdsOnly);
  if (
    users?.ownership === "map" ||
    users?.ownership === "foreign" ||
    mounts.some((mount) => mount.kind === "bind" && mount.idMapping !== "noidmap")
  )
    throw needsRoot("Cannot map the ids of a mount", "the kernel allows that only to the owner of the file system");
  if (root.path === "/" && settings.ephemeral) {
    const reason = "the kernel does not let an ordinary user see the files under the host's mount points";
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
    const details = { code: "BIND_SOURCE_MISSING", remedy: "Create it, or remove that mount option" } as const;
    attempt(`Cannot share ${quote(path)} with the container`, details, () =>
      requireStatus(hostSource(machine.root.path, path)),
    );
  }
}

function checkRootlessHost(machine: Machine): void {
  if (machine.options.system) throw needsRoot("Cannot use --system", "only root may use the system's service manager");
  if (machine.root.kind === "image")
    throw needsRoot(
      "Cannot use a disk image",
      "only root may mount one",
      'Run Vessel as root. For a tarball, use "vessel import"',
    );
}

async function checkRootlessNetwork(machine: Machine): Promise<void> {
  const { network = { isPrivate: false } } = machine.settings;
  if (hasLinks({ ...network, veth: (network.bridge ?? network.zone) !== undefined })) {
    const remedy = "Run Vessel as root, or use --network-veth alone";
    throw needsRoot("Cannot connect the container to the host", "that changes the host's network", remedy);
  }
  refuseIf(!hasUserNetwork(machine), "Cannot use --port: the container has no link to the host", "Add --network-veth");
  // Before a tree is copied for nothing.
  (await import("../network/user-mode/plan.ts")).findNetworkProgram(machine.environment);
}

export async function checkMachine(machine: Machine): Promise<void> {
  const { network = { isPrivate: false }, ports = [] } = machine.settings;
  const { rootHash, rootHashSig, verityData } = machine.options;
  checkRoot(machine);
  if (machine.isRootless) checkRootless(machine);
  if (machine.isRootless && machine.settings.bindUsers)
    (await import("../users/bind-self.ts")).requireSelf(machine.settings.bindUsers);
  checkUsers(machine);
  checkAmbient(machine);
  checkFilters(machine);
  checkLabels(machine);
  checkSources(machine);
  checkNetwork(network, ports);
  if (machine.root.kind !== "image" && (rootHash ?? rootHashSig ?? verityData))
    (await import("../image/errors.ts")).refuseDirectory(machine.root.path);
  if (machine.isRootless) checkRootlessHost(machine);
  if (machine.isRootless && touchesHostNetwork(machine)) await checkRootlessNetwork(machine);
  checkUnit(unitRequest(machine));
}
