// The steps that take a process into a running container, with no more privilege than the container's owner has.

import { VesselError } from "../cli/errors.ts";
import { quote } from "../cli/quote.ts";
import { CAP_SYS_ADMIN } from "../plan/namespaces.ts";
import { here } from "../plan/places.ts";
import type { Failure, Namespace, Step } from "../plan/steps.ts";
import { O_RDONLY, open } from "../sys/descriptors.ts";
import { orUndefined } from "../sys/errno.ts";
import { readLink, readTextIfPresent } from "../sys/files.ts";
import { readMountTable } from "../sys/mount-table.ts";
import { join } from "../sys/paths.ts";
import { credentialsOf, isStillRunning, pinProcess } from "../sys/processes.ts";
import { ownIds } from "../sys/self.ts";
import type { Container } from "./find.ts";
import { NAMESPACE_FILES, type ProcessContext } from "./process-context.ts";

/** Otherwise the container could attach to us, or reach our descriptors through /proc (CVE-2016-9962). */
const NOT_DUMPABLE: Step = { op: "dumpable", dumpable: false };
const NO_CAPABILITIES: Step = { op: "capabilities", effective: 0n, permitted: 0n, inheritable: 0n };

function belongsToOtherUser({ owner }: Container): boolean {
  return owner.uid !== ownIds().uid;
}

/** Such a container shares the caller's session already. Any other is kept from its terminal and its keys. */
export function isOwnGame(container: Container): boolean {
  return container.record.kind === "game" && !belongsToOtherUser(container);
}

function leaveKeys(container: Container): Step[] {
  return isOwnGame(container) ? [] : [{ op: "new-keyring", failure: { severity: "ignored" } }];
}

function becomeOwner(container: Container): Step[] {
  return belongsToOtherUser(container) ? [{ op: "ids", ...container.owner }, NO_CAPABILITIES] : [];
}

/** Why the namespaces cannot be joined, as a clause. */
function obstacleTo({ holder, member }: Container, namespaces: readonly Namespace[]): string | undefined {
  if (!isStillRunning(member)) return "it has just ended";
  if (!namespaces.includes("mount")) return "this process is inside it already";
  // A confined process of root's could otherwise lure root's full capabilities into its own mounts.
  const isPowerless = ((credentialsOf(holder.pid)?.capabilities ?? 0n) & CAP_SYS_ADMIN) === 0n;
  return isPowerless && !namespaces.includes("user") ? `process ${holder.pid} cannot have created it` : undefined;
}

function foreignNamespaces(pid: number): Namespace[] {
  const differs = (file: string): boolean => readLink(`/proc/${pid}/ns/${file}`) !== readLink(`/proc/self/ns/${file}`);
  return NAMESPACE_FILES.filter(([, file]) => differs(file)).map(([namespace]) => namespace);
}

/** A game's supervisor stays outside the PID namespace that its children are in. */
function childrensPidNamespace(pid: number): number | undefined {
  const path = `/proc/${pid}/ns/pid_for_children`;
  return readLink(path) === readLink(`/proc/${pid}/ns/pid`) ? undefined : orUndefined(() => open(path, O_RDONLY));
}

/** Root of the host is nobody in a machine with ids of its own, yet would still own the host's files. */
function becomeMapped({ member, owner }: Container): Step[] {
  const lines = (readTextIfPresent(`/proc/${member.pid}/uid_map`) ?? "").trim().split("\n");
  const ranges = lines.map((line) =>
    line
      .trim()
      .split(/\s+/)
      .map((field) => Number(field)),
  );
  const isMapped = ranges.some(([, first = 0, count = 0]) => owner.uid >= first && owner.uid < first + count);
  return isMapped ? [] : [{ op: "ids", uid: 0, gid: 0, groups: [] }];
}

/** A machine's limits are set on its cgroup. Where we may not move there, neither could its owner set any. */
function joinCgroup({ record, member }: Container): Step[] {
  const cgroupsOf = (pid: string): string[] => readTextIfPresent(`/proc/${pid}/cgroup`)?.match(/.+/g) ?? [];
  const own = cgroupsOf("self");
  const foreign = record.kind === "machine" ? cgroupsOf(String(member.pid)).filter((line) => !own.includes(line)) : [];
  const mounts = foreign.length > 0 ? readMountTable().filter(({ root }) => root === "/") : [];
  return foreign.flatMap((line): Step[] => {
    const [, controller = "", cgroup = ""] = /^\d+:([^:,]*)[^:]*:(.*)$/.exec(line) ?? [];
    const mount = mounts.find(({ type, fileSystemOptions }) =>
      controller === "" ? type === "cgroup2" : type === "cgroup" && fileSystemOptions.includes(controller),
    );
    if (!mount) return [];
    const target = here(join(mount.path, cgroup, "cgroup.procs"));
    return [{ op: "setting", target, value: "0", failure: { severity: "ignored" } }];
  });
}

/** The game may have made these namespaces itself, so we keep no capability in them that it lacks. */
function joinInner(game: ProcessContext | undefined, failure: Failure): Step[] {
  if (!game || game.namespaces.length === 0) return [];
  const { namespaces, capabilities } = game;
  return [
    ...namespaces.map(({ namespace, fd }): Step => ({ op: "join", fd, namespaces: [namespace], failure })),
    { op: "capabilities", effective: capabilities, permitted: capabilities, inheritable: 0n },
  ];
}

/** They end inside the namespaces; a fork must follow for the PID namespace to apply. */
export function joinSteps(container: Container, game: ProcessContext | undefined): Step[] {
  const { record, member } = container;
  const action = `Cannot enter ${quote(record.name)}`;
  const failure: Failure = { code: "ENTER_FAILED", action, causes: { ESRCH: { text: "it has just ended" } } };
  const pidfd = pinProcess(member);
  const namespaces = foreignNamespaces(member.pid);
  const pidNamespace = childrensPidNamespace(member.pid);
  const steps: Step[] = [...leaveKeys(container), ...becomeOwner(container), NOT_DUMPABLE, ...joinCgroup(container)];
  const mapping = namespaces.includes("user") ? becomeMapped(container) : [];
  // Last of all, as it vouches that the pid meant the same process throughout.
  const obstacle = obstacleTo(container, namespaces);
  if (obstacle || pidfd === undefined) {
    throw new VesselError(`${action}: ${obstacle ?? "it has just ended"}`, { code: "ENTER_FAILED" });
  }
  steps.push({ op: "join", fd: pidfd, namespaces, failure });
  if (pidNamespace !== undefined) steps.push({ op: "join", fd: pidNamespace, namespaces: ["pid"], failure });
  return [...steps, ...mapping, NOT_DUMPABLE, ...joinInner(game, failure), NOT_DUMPABLE];
}

/** What the container's own command is held to. A game's record cannot waive what every game gets. */
export function restrictionSteps({ record }: Container): Step[] {
  const recorded = record.steps.flatMap((step) => (step.op === "ids" ? [step, NOT_DUMPABLE] : [step]));
  return record.kind === "game" ? [{ op: "no-new-privileges" }, ...recorded] : recorded;
}
