// Translates each step into the helper's instructions.

import { watcherDescriptor } from "../cli/report.ts";
import { words } from "../sys/bytes.ts";
import { STATFS } from "../sys/mount-table.ts";
import { signalSet } from "../sys/signals.ts";
import { packDevice, TYPE_BITS } from "../sys/status.ts";
import { cString } from "../sys/syscall.ts";
import {
  call,
  cloneFlags,
  dropBounding,
  prctl,
  raiseAmbient,
  setAffinity,
  setCapabilities,
  setDomainName,
  setHostname,
  setIds,
} from "./calls.ts";
import { instruction, NONE } from "./ops.ts";
import { CONTAINER_AREA, HOST_AREA, here, type Place, SCRATCH_AREA } from "./places.ts";
import type { Action, MountAttribute, MountFlag, Propagation } from "./steps.ts";
import type { Instruction } from "./wire.ts";

/** The MS_* flags. The first four are also the values of MOUNT_ATTR_*. */
const MOUNT_FLAGS: Readonly<Record<MountFlag, number>> = {
  ro: 0x1,
  nosuid: 0x2,
  nodev: 0x4,
  noexec: 0x8,
  nosymfollow: 0x100,
  noatime: 0x400,
  strictatime: 0x1000000,
  relatime: 0x200000,
  nodiratime: 0x800,
  sync: 0x10,
  mand: 0x40,
  dirsync: 0x80,
  silent: 0x8000,
  iversion: 0x800000,
  lazytime: 0x2000000,
};
/** The MOUNT_ATTR_* values that differ. The three ways to treat access times share one field. */
const MOUNT_ATTRIBUTES = { nosymfollow: 0x200000, nodiratime: 0x80, relatime: 0, noatime: 0x10, strictatime: 0x20 };
const ATIME_FIELD = 0x70;
const PROPAGATION: Readonly<Record<Propagation, number>> = {
  private: 1 << 18,
  slave: 1 << 19,
  shared: 1 << 20,
  unbindable: 1 << 17,
};
/** Every choice but the default, relatime. */
const OTHER_ATIME_FLAGS = [
  MOUNT_FLAGS.noatime,
  MOUNT_FLAGS.strictatime,
  MOUNT_FLAGS.nodiratime,
  MOUNT_FLAGS.nodiratime | MOUNT_FLAGS.noatime,
  MOUNT_FLAGS.nodiratime | MOUNT_FLAGS.strictatime,
];

/** Stands for the next layer's path in a mount's options. */
const LAYER = "\x01";
const TIOCSCTTY = 0x540e;
const KEYCTL_JOIN_SESSION_KEYRING = 1;
/** Without it, kernels before 5.16 slow a filtered process down with speculation mitigations. */
const SECCOMP_FILTER_FLAG_SPEC_ALLOW = 0x4;
const LONGEST_WAIT_MILLISECONDS = 2 ** 48;

type ActionOf<Op extends Action["op"]> = Extract<Action, { op: Op }>;
type Translators = { readonly [Op in Action["op"]]: (step: ActionOf<Op>) => Instruction | Instruction[] };

const bits = (flags: readonly MountFlag[] = []): number => flags.reduce((all, flag) => all | MOUNT_FLAGS[flag], 0);
const milliseconds = (seconds: number): number => Math.min(Math.ceil(seconds * 1000), LONGEST_WAIT_MILLISECONDS);

function directory(target: Place, mode = 0o755): Instruction {
  return instruction("directory", { target, mode });
}

/** In a user namespace, a new procfs or sysfs must treat access times exactly as one that is mounted already. */
function mount({ target, type, source = type, flags, options = "" }: ActionOf<"mount">): Instruction {
  const retryFlags = type === "proc" || type === "sysfs" ? OTHER_ATIME_FLAGS : [];
  return instruction("mount", { target, type, source, flags: bits(flags), retryFlags, options, layers: [] });
}

function overlay({ target, lower, writable, flags, options }: ActionOf<"overlay">): Instruction {
  const layers = writable ? [...lower, writable.upper, writable.work] : lower;
  const template = [
    `lowerdir=${lower.map(() => LAYER).join(":")}`,
    writable && `upperdir=${LAYER},workdir=${LAYER}`,
    options,
  ];
  return instruction("mount", {
    target,
    type: "overlay",
    source: "overlay",
    flags: bits(flags),
    retryFlags: [],
    options: template.filter(Boolean).join(","),
    layers,
  });
}

function attributes({ target, recursive, set = [], clear = [], propagation }: ActionOf<"attributes">): Instruction {
  const values = { ...MOUNT_FLAGS, ...MOUNT_ATTRIBUTES };
  const joined = (list: readonly MountAttribute[]): number => list.reduce((all, name) => all | values[name], 0);
  const setsAtime = set.some((name) => name === "relatime" || name === "noatime" || name === "strictatime");
  return instruction("attributes", {
    target,
    recursive: recursive === true,
    set: joined(set),
    clear: joined(clear) | (setsAtime ? ATIME_FIELD : 0),
    propagation: propagation ? PROPAGATION[propagation] : 0,
  });
}

function supervise({ subreaper, termination, exitWithParent, orphanSignal, hold }: ActionOf<"supervise">): Instruction {
  const watcher = watcherDescriptor();
  return instruction("supervise", {
    subreaper,
    idleMilliseconds: termination ? milliseconds(termination.idleSeconds) : 0,
    graceMilliseconds: termination ? milliseconds(termination.graceSeconds) : NONE,
    parent: exitWithParent ?? 0,
    orphanSignal: orphanSignal ?? 0,
    watcher: watcher ?? NONE,
    held: (watcher === undefined ? hold : [...hold, watcher]).toSorted((a, b) => a - b),
  });
}

function relay(step: ActionOf<"relay">): Instruction {
  return instruction("relay", {
    master: step.master,
    input: step.input ?? NONE,
    output: step.output ?? NONE,
    exitPipe: step.lifeline,
    escapeByte: step.escape?.byte ?? NONE,
    escapeCount: step.escape?.count ?? 0,
    escapeMilliseconds: milliseconds(step.escape?.windowSeconds ?? 0),
    escapeStatus: step.escape?.status ?? 0,
    escapeKeys: step.escape?.keys ?? "",
    brokenPipeStatus: step.unreadStatus ?? 0,
    lineEnding: step.lineEnding ?? "",
    finalText: step.farewell ?? "",
    tint: step.tint ?? "",
  });
}

const TRANSLATORS: Translators = {
  stage: () => [
    instruction("stage", { oldRootName: HOST_AREA }),
    directory(here(`/${CONTAINER_AREA}`)),
    directory(here(`/${SCRATCH_AREA}`)),
  ],
  "switch-root": ({ root }) => instruction("switch-root", { root }),
  bind: (step) =>
    instruction("bind", {
      source: step.source,
      target: step.target,
      recursive: !step.withoutSubmounts,
      attributes: bits(step.restrictions),
      propagation: step.restrictions?.includes("ro") && !step.followsHost ? PROPAGATION.private : 0,
      idMap: step.idMap ?? NONE,
      sourceInode: step.sourceInode ?? 0,
    }),
  mount,
  overlay,
  attributes,
  unmount: ({ target }) => instruction("unmount", { target }),

  directory: ({ target, mode }) => directory(target, mode),
  symlink: ({ target, text, existing }) => instruction("symlink", { target, text, replace: existing === "replace" }),
  file: ({ target, content, mode = 0o644, existing }) =>
    instruction("file", { target, content, mode, replace: existing === "replace" }),
  node: ({ target, type, mode, device }) =>
    instruction("node", { target, typeAndMode: TYPE_BITS[type] | mode, device: device ? packDevice(device) : 0 }),
  remove: ({ target }) => instruction("remove", { target }),
  chown: ({ target, uid, gid }) => instruction("chown", { target, uid, gid }),
  setting: ({ target, value }) => instruction("setting", { target, value }),
  owner: ({ uid, gid }) => instruction("owner", { uid, gid }),

  unshare: ({ namespaces }) => call("unshare", cloneFlags(namespaces)),
  join: ({ fd, namespaces }) => call("setns", fd, cloneFlags(namespaces)),
  name: ({ name }) => prctl("name", cString(name)),
  umask: ({ mask }) => call("umask", mask),
  limit: ({ resource, limit }) => call("prlimit64", 0, resource, words(limit.soft, limit.hard)),
  "domain-name": ({ name }) => setDomainName(name),
  hostname: ({ name }) => setHostname(name),
  personality: ({ persona }) => call("personality", persona),
  affinity: ({ cpus }) => setAffinity(cpus),
  "new-session": () => call("setsid"),
  "controlling-terminal": ({ fd }) => call("ioctl", fd, TIOCSCTTY),
  "new-keyring": () => call("keyctl", KEYCTL_JOIN_SESSION_KEYRING),
  dumpable: ({ dumpable }) => prctl("dumpable", Number(dumpable)),
  "parent-death": ({ signal }) => prctl("parentDeathSignal", signal),
  ids: ({ uid, gid, groups }) => setIds(uid, gid, groups),
  "drop-bounding": ({ capabilities }) => dropBounding(capabilities),
  capabilities: setCapabilities,
  ambient: ({ capabilities }) => raiseAmbient(capabilities),
  "no-new-privileges": () => prctl("noNewPrivileges", 1),
  seccomp: ({ program }) => instruction("seccomp", { flags: SECCOMP_FILTER_FLAG_SPEC_ALLOW, program }),
  "loopback-up": () => instruction("loopback-up", {}),
  signal: ({ pidfd, signal }) => call("pidfd_send_signal", pidfd, signal),
  statfs: ({ path }) => call("statfs", cString(path), new Uint8Array(STATFS.size)),
  close: ({ fd }) => call("close", fd),
  chdir: ({ directories }) => instruction("chdir", { directories }),
  descriptors: ({ moves }) =>
    instruction("descriptors", { sources: moves.map(({ from }) => from), targets: moves.map(({ to }) => to) }),
  exec: ({ shell = "", paths, argv, environment, keepsIgnoredSignals = false }) =>
    instruction("exec", { shell, paths, argv, environment, keepsIgnoredSignals }),

  supervise,
  standby: ({ role, notice = "", seconds, statuses = [] }) =>
    instruction("standby", {
      takesOver: role === "takeover",
      notice,
      timeoutMilliseconds: seconds === undefined ? NONE : milliseconds(seconds),
      failureStatuses: statuses,
    }),
  "end-standby": () => instruction("end-standby", {}),
  "stub-init": ({ powerOffSignals, rebootSignals, graceSeconds }) =>
    instruction("stub-init", {
      tellsSignal: watcherDescriptor() !== undefined,
      powerOffSignals: signalSet(powerOffSignals),
      rebootSignals: signalSet(rebootSignals),
      graceMilliseconds: milliseconds(graceSeconds),
    }),
  guardian: ({ socket, name }) => instruction("guardian", { socket, name }),
  handover: ({ namespaces, cgroup = NONE }) => instruction("handover", { cloneFlags: cloneFlags(namespaces), cgroup }),
  rendezvous: ({ socket, label, attach }) =>
    instruction("rendezvous", { socket, label, attachments: attach ? [attach] : [] }),
  console: ({ socket, label, multiplexer }) => instruction("console", { socket, label, multiplexer }),
  relay,
  tee: ({ log, limit, notice }) => instruction("tee", { log, limit, notice }),
};

export function instructionsFor(step: Action): Instruction[] {
  // Each translator takes its own kind of step, which the lookup by `op` guarantees.
  const translate = TRANSLATORS[step.op] as (step: Action) => Instruction | Instruction[];
  const translated = translate(step);
  return Array.isArray(translated) ? translated : [translated];
}

/** The descriptors of ours that the helper must inherit to carry the step out. */
export function descriptorsUsedBy(step: Action): readonly (number | undefined)[] {
  switch (step.op) {
    case "bind":
      return [step.idMap];
    case "join":
    case "close":
    case "controlling-terminal":
      return [step.fd];
    case "signal":
      return [step.pidfd];
    case "handover":
      return [step.cgroup];
    case "descriptors":
      return step.moves.map((move) => move.from);
    case "supervise":
      return step.hold;
    case "guardian":
    case "rendezvous":
    case "console":
      return [step.socket];
    case "tee":
      return [step.log];
    case "relay":
      return [step.master, step.input, step.output, step.lifeline];
    default:
      return [];
  }
}
