// Translates each step into the helper's instructions.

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
  setHostname,
  setIds,
} from "./calls.ts";
import { CONTAINER_AREA, HOST_AREA, here, type Place, SCRATCH_AREA } from "./places.ts";
import type { Action, MountFlag, Propagation } from "./steps.ts";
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
};
const PROPAGATION: Readonly<Record<Propagation, number>> = { private: 1 << 18, slave: 1 << 19, shared: 1 << 20 };

/** Stands for the next layer's path in a mount's options. */
const LAYER = "\x01";
const NONE = -1;
const TIOCSCTTY = 0x540e;
const KEYCTL_JOIN_SESSION_KEYRING = 1;
/** Without it, kernels before 5.16 slow a filtered process down with speculation mitigations. */
const SECCOMP_FILTER_FLAG_SPEC_ALLOW = 0x4;
const LONGEST_WAIT_MILLISECONDS = 2 ** 48;

type ActionOf<Op extends Action["op"]> = Extract<Action, { op: Op }>;
type Translators = { readonly [Op in Action["op"]]: (step: ActionOf<Op>) => Instruction | Instruction[] };

const place = ({ within, path }: Place): string[] => [within, path];
const bits = (flags: readonly MountFlag[] = []): number => flags.reduce((all, flag) => all | MOUNT_FLAGS[flag], 0);
const milliseconds = (seconds: number): number => Math.min(Math.ceil(seconds * 1000), LONGEST_WAIT_MILLISECONDS);

function directory(target: Place, mode = 0o755): Instruction {
  return { op: "directory", numbers: [mode], strings: place(target) };
}

function overlay({ target, lower, writable, flags, options }: ActionOf<"overlay">): Instruction {
  const layers = writable ? [...lower, writable.upper, writable.work] : lower;
  const template = [
    `lowerdir=${lower.map(() => LAYER).join(":")}`,
    writable && `upperdir=${LAYER},workdir=${LAYER}`,
    options,
  ];
  const strings = [
    ...place(target),
    "overlay",
    "overlay",
    template.filter(Boolean).join(","),
    ...layers.flatMap(place),
  ];
  return { op: "mount", numbers: [bits(flags)], strings };
}

function supervise({ subreaper, termination, exitWithParent, orphanSignal, hold }: ActionOf<"supervise">): Instruction {
  const timeouts = termination ? [termination.idleSeconds, termination.graceSeconds].map(milliseconds) : [0, NONE];
  const held = hold.toSorted((a, b) => a - b);
  return {
    op: "supervise",
    numbers: [Number(subreaper), ...timeouts, exitWithParent ?? 0, orphanSignal ?? 0, ...held],
  };
}

function relay(step: ActionOf<"relay">): Instruction {
  const { escape: keys } = step;
  const escapeNumbers = keys ? [keys.byte, keys.count, milliseconds(keys.windowSeconds), keys.status] : [NONE, 0, 0, 0];
  const numbers = [step.master, step.input ?? NONE, step.output ?? NONE, step.lifeline, ...escapeNumbers];
  const strings = [step.lineEnding ?? "", step.farewell ?? "", step.tint ?? ""];
  return { op: "relay", numbers: [...numbers, step.unreadStatus ?? 0], strings };
}

const TRANSLATORS: Translators = {
  stage: () => [
    { op: "stage", strings: [HOST_AREA] },
    directory(here(`/${CONTAINER_AREA}`)),
    directory(here(`/${SCRATCH_AREA}`)),
  ],
  "switch-root": ({ root }) => ({ op: "switch-root", strings: place(root) }),
  bind: (step) => ({
    op: "bind",
    numbers: [Number(!step.withoutSubmounts), bits(step.restrictions), step.idMap ?? NONE, step.sourceInode ?? 0],
    strings: [...place(step.source), ...place(step.target)],
  }),
  mount: ({ target, type, source, flags, options }) => ({
    op: "mount",
    numbers: [bits(flags)],
    strings: [...place(target), type, source ?? type, options ?? ""],
  }),
  overlay,
  attributes: ({ target, recursive, set, clear, propagation }) => ({
    op: "attributes",
    numbers: [Number(recursive ?? false), bits(set), bits(clear), propagation ? PROPAGATION[propagation] : 0],
    strings: place(target),
  }),
  unmount: ({ target }) => ({ op: "unmount", strings: place(target) }),

  directory: ({ target, mode }) => directory(target, mode),
  symlink: ({ target, text, existing }) => ({
    op: "symlink",
    numbers: [Number(existing === "replace")],
    strings: [...place(target), text],
  }),
  file: ({ target, content, mode, existing }) => ({
    op: "file",
    numbers: [Number(existing === "replace"), mode ?? 0o644],
    strings: place(target),
    data: content,
  }),
  node: ({ target, type, mode, device }) => ({
    op: "node",
    numbers: [TYPE_BITS[type] | mode, device ? packDevice(device) : 0],
    strings: place(target),
  }),
  remove: ({ target }) => ({ op: "remove", strings: place(target) }),
  chown: ({ target, uid, gid }) => ({ op: "chown", numbers: [uid, gid], strings: place(target) }),
  setting: ({ target, value }) => ({ op: "setting", strings: place(target), data: value }),
  owner: ({ uid, gid }) => ({ op: "owner", numbers: [uid, gid] }),

  unshare: ({ namespaces }) => call("unshare", cloneFlags(namespaces)),
  join: ({ fd, namespaces }) => call("setns", fd, cloneFlags(namespaces)),
  name: ({ name }) => prctl("name", cString(name)),
  umask: ({ mask }) => call("umask", mask),
  limit: ({ resource, limit }) => call("prlimit64", 0, resource, words(limit.soft, limit.hard)),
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
  seccomp: ({ program }) => ({ op: "seccomp", numbers: [SECCOMP_FILTER_FLAG_SPEC_ALLOW], data: program }),
  "loopback-up": () => ({ op: "loopback-up" }),
  signal: ({ pidfd, signal }) => call("pidfd_send_signal", pidfd, signal),
  statfs: ({ path }) => call("statfs", cString(path), new Uint8Array(STATFS.size)),
  close: ({ fd }) => call("close", fd),
  chdir: ({ directories }) => ({ op: "chdir", strings: directories }),
  descriptors: ({ moves }) => ({ op: "descriptors", numbers: moves.flatMap(({ from, to }) => [to, from]) }),
  exec: ({ shell, paths, argv, environment, keepsIgnoredSignals = false }) => ({
    op: "exec",
    numbers: [paths.length, argv.length, Number(keepsIgnoredSignals)],
    strings: [shell ?? "", ...paths, ...argv, ...environment],
  }),

  supervise,
  standby: ({ role, notice = "", seconds, statuses = [] }) => ({
    op: "standby",
    strings: [notice],
    numbers: [Number(role === "takeover"), seconds === undefined ? NONE : milliseconds(seconds), ...statuses],
  }),
  "end-standby": () => ({ op: "end-standby" }),
  "stub-init": ({ powerOffSignals, rebootSignals, graceSeconds }) => ({
    op: "stub-init",
    numbers: [signalSet(powerOffSignals), signalSet(rebootSignals), milliseconds(graceSeconds)],
  }),
  guardian: ({ socket, name }) => ({ op: "guardian", numbers: [socket], strings: [name] }),
  handover: ({ namespaces, cgroup }) => ({ op: "handover", numbers: [cloneFlags(namespaces), cgroup ?? NONE] }),
  rendezvous: ({ socket, label, attach }) => ({
    op: "rendezvous",
    numbers: [socket],
    strings: [label, ...(attach ? place(attach) : [])],
  }),
  console: ({ socket, label, multiplexer }) => ({
    op: "console",
    numbers: [socket],
    strings: [label, ...place(multiplexer)],
  }),
  relay,
  tee: ({ log, limit, notice }) => ({ op: "tee", numbers: [log, limit], strings: [notice] }),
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
