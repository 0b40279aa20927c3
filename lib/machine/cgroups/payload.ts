// The cgroup that is the container's to manage. It is made before the first process, which is then born in it:
// moving a process makes the kernel wait for every processor, and that takes longer than all else in a start.

import { attempt, VesselError } from "../../cli/errors.ts";
import { quote } from "../../cli/quote.ts";
import { Cleanup } from "../../lifetime/cleanup.ts";
import type { Remover } from "../../lifetime/locked-directories.ts";
import {
  makeLockedDirectory,
  makeRandomLockedDirectory,
  removeAbandoned,
  removeUnlocked,
} from "../../lifetime/locked-directories.ts";
import { onHost } from "../../plan/places.ts";
import type { Step } from "../../plan/steps.ts";
import { AT_REMOVEDIR } from "../../sys/descriptors.ts";
import { orUndefined } from "../../sys/errno.ts";
import { makeDirectories, readTextIfPresent } from "../../sys/files.ts";
import type { Owner } from "../../sys/id-maps.ts";
import { basename, dirname, isWithin, join } from "../../sys/paths.ts";
import { pollUntil } from "../../sys/polling.ts";
import { canAccess, exists } from "../../sys/status.ts";
import { trySyscall } from "../../sys/syscall.ts";
import { CGROUP_ROOT } from "../mounts/sys.ts";
import { listed, write } from "./files.ts";
import type { CgroupLayout } from "./hierarchies.ts";
import {
  chooseLayout,
  createNamedHierarchy,
  directoryOf,
  type Hierarchy,
  hostHierarchies,
  membershipOf,
  NAMED,
  UNIFIED,
} from "./hierarchies.ts";

const PAYLOAD = "payload";
const SUPERVISOR = "supervisor";
const DELEGATED_FILES = [
  ".",
  "cgroup.procs",
  "cgroup.threads",
  "cgroup.subtree_control",
  "cgroup.controllers",
  "cgroup.events",
  "cgroup.stat",
  "cgroup.clone_children",
  "memory.oom.group",
  "memory.reclaim",
  "tasks",
  "notify_on_release",
];
const DETAILS = { code: "CGROUP_FAILED" } as const;

interface Cgroup {
  readonly path: string;
  readonly fd: number;
}

export interface CgroupRequest {
  /** The version of the systemd that is to boot, if one is. */
  readonly systemd: number | undefined;
  /** Whether the container gets cgroup v2, where the choice is not left to us. */
  readonly wantsV2: boolean | undefined;
  /** Controllers of cgroup v1 in which it gets a cgroup too. */
  readonly controllers: readonly string[];
  /** Whether the cgroup that we are in is the container's unit. */
  readonly keepsUnit: boolean;
  /** The container's root, outside. */
  readonly owner: Owner;
  readonly isRootless: boolean;
  readonly isDryRun: boolean;
  readonly remove: Remover;
  readonly cleanup: Cleanup;
}

/** Passes on to the children what controllers it can, until `cleanup` runs. */
function shareControllers(cgroup: string, cleanup: Cleanup): void {
  const enabled = listed(cgroup, "cgroup.subtree_control");
  for (const name of listed(cgroup, "cgroup.controllers").filter((each) => !enabled.includes(each))) {
    orUndefined(() => write(cgroup, "cgroup.subtree_control", `+${name}`));
    cleanup.defer(() => orUndefined(() => write(cgroup, "cgroup.subtree_control", `-${name}`)));
  }
}

/** A cgroup with controllers for its children may hold no process, so we move to a child of our own. */
function moveToSubgroup(unit: string, own: string, cleanup: Cleanup): void {
  if (listed(unit, "cgroup.controllers").length === 0 || !exists(join(unit, "cgroup.type"))) return;
  const supervisor = join(unit, SUPERVISOR);
  if (own !== supervisor) {
    makeDirectories(supervisor);
    cleanup.defer(() => trySyscall("unlinkat", -1, supervisor, AT_REMOVEDIR));
    write(supervisor, "cgroup.procs", 0);
    cleanup.defer(() => orUndefined(() => write(unit, "cgroup.procs", 0)));
  }
  shareControllers(unit, cleanup);
}

/** Without a cgroup namespace the first process may be unable to mount a hierarchy, and has to bind it. */
function stagingSteps({ staged, name }: Hierarchy): Step[] {
  return staged ? [{ op: "mount", type: "cgroup", target: staged, options: `none,${name}` }] : [];
}

export class Cgroups {
  readonly layout: CgroupLayout;
  readonly hierarchies: readonly Hierarchy[];
  /** By the name of the hierarchy. Where we cannot make one, the container may only look. */
  readonly payloads: Map<string, Cgroup> = new Map();
  readonly #request: CgroupRequest;
  readonly #early = new Cleanup();

  constructor(request: CgroupRequest) {
    const { systemd, wantsV2, isDryRun, cleanup } = request;
    const hosts = hostHierarchies();
    this.#request = request;
    this.layout = chooseLayout(hosts, systemd, wantsV2);
    const lacksNamed = this.layout === "v1" && !hosts.some(({ name }) => name === NAMED);
    const needsNamed = lacksNamed && !isDryRun && (systemd !== undefined || wantsV2 === false);
    this.hierarchies = needsNamed ? [...hosts, createNamedHierarchy(cleanup)] : hosts;
    cleanup.defer(() => this.#early.run());
    for (const hierarchy of this.#wanted()) this.#prepare(hierarchy);
    if (systemd !== undefined) this.#requireWritable();
  }

  /** For the helper that starts the first process. A thread that moves itself in cgroup v1 does not have to wait. */
  get entrySteps(): Step[] {
    const legacy = [...this.payloads].filter(([name, { path }]) => name !== UNIFIED && isWithin(path, CGROUP_ROOT));
    const moves = legacy.map(
      ([, { path }]): Step => ({
        op: "setting",
        target: onHost(join(path, "tasks")),
        value: "0",
        failure: { severity: "ignored" },
      }),
    );
    return [...this.hierarchies.flatMap(stagingSteps), ...moves];
  }

  /** Sees to it that the leader is in its payload cgroups: those made before, or new ones in the unit it was moved to. */
  async placeLeader(pid: number, hasOwnCgroup: boolean): Promise<void> {
    const { cleanup } = this.#request;
    const membership = membershipOf(pid);
    let hasLeft = hasOwnCgroup;
    for (const hierarchy of this.#wanted()) {
      const now = directoryOf(hierarchy, membership.get(hierarchy.name));
      const planned = this.payloads.get(hierarchy.name)?.path;
      hasLeft &&= now !== planned;
      if (now === undefined || now === planned || (planned === undefined && !hasOwnCgroup)) continue;
      attempt(`Cannot put the container in a cgroup below ${quote(now)}`, DETAILS, () => {
        const isInUnit = hasOwnCgroup && now !== directoryOf(hierarchy, membershipOf("self").get(hierarchy.name));
        if (isInUnit) this.payloads.set(hierarchy.name, this.#create(now, true, cleanup));
        const payload = this.payloads.get(hierarchy.name);
        if (payload) write(payload.path, "cgroup.procs", pid);
        if (isInUnit && hierarchy.name === UNIFIED) shareControllers(now, new Cleanup());
      });
    }
    if (hasLeft) await this.#early.run();
  }

  /** Without a PID namespace the end of the leader does not end the rest. */
  killLeftovers(): void {
    const payload = this.payloads.get(UNIFIED);
    if (!payload) return;
    // The write returns before they have died, and until then the cgroup cannot be removed.
    orUndefined(() => {
      write(payload.path, "cgroup.kill", 1);
      pollUntil(() => isEmpty(payload.path));
    });
  }

  #wanted(): Hierarchy[] {
    const names = [UNIFIED, NAMED, ...this.#request.controllers];
    return this.hierarchies.filter(({ name }) => name.split(",").some((each) => names.includes(each)));
  }

  #prepare(hierarchy: Hierarchy): void {
    const { keepsUnit: isUnit, isDryRun } = this.#request;
    const own = directoryOf(hierarchy, membershipOf("self").get(hierarchy.name));
    if (own === undefined) return;
    const parent = isUnit && basename(own) === SUPERVISOR ? dirname(own) : own;
    if (!canAccess(join(parent, "cgroup.procs"), "write")) return;
    const payload = isDryRun
      ? { path: join(parent, PAYLOAD), fd: -1 }
      : orUndefined(() => this.#create(parent, isUnit, this.#early));
    if (payload) this.payloads.set(hierarchy.name, payload);
    if (payload && isUnit && hierarchy.name === UNIFIED && !isDryRun)
      orUndefined(() => moveToSubgroup(parent, own, this.#early));
  }

  /** In a unit of its own the cgroup has the name that tools expect, if that is free. */
  #create(parent: string, isUnit: boolean, cleanup: Cleanup): Cgroup {
    const { remove, owner } = this.#request;
    removeAbandoned(parent, `${PAYLOAD}.`, remove);
    if (isUnit && isEmpty(join(parent, PAYLOAD))) removeUnlocked(parent, remove, (name) => name === PAYLOAD);
    const named = isUnit ? makeLockedDirectory(parent, PAYLOAD, 0o755, remove, cleanup) : undefined;
    const { name, fd } = named ?? makeRandomLockedDirectory(parent, `${PAYLOAD}.`, 0o755, remove, cleanup);
    trySyscall("fchmod", fd, 0o755);
    const { uid, gid } = owner;
    if (uid !== 0) for (const file of DELEGATED_FILES) trySyscall("fchownat", fd, file, uid, gid, 0);
    return { path: join(parent, name), fd };
  }

  #requireWritable(): void {
    const needed = { v2: [UNIFIED], hybrid: [UNIFIED, NAMED], v1: [NAMED] }[this.layout];
    if (this.#request.isDryRun || needed.every((name) => this.payloads.has(name))) return;
    throw new VesselError("Cannot boot systemd: it needs its own cgroup, and Vessel is not allowed to create one", {
      ...DETAILS,
      remedy: this.#request.isRootless
        ? "Start Vessel with: systemd-run --user --scope --property=Delegate=yes vessel spawn ..."
        : `Mount ${CGROUP_ROOT} writable`,
    });
  }
}

/** A running systemd-nspawn holds no lock on its cgroup, and must not lose the empty ones below it. */
function isEmpty(cgroup: string): boolean {
  return !readTextIfPresent(join(cgroup, "cgroup.events"))?.includes("populated 1");
}
