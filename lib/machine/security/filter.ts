// The system calls that a container may make.

import { log } from "../../cli/log.ts";
import { quote } from "../../cli/quote.ts";
import { SECCOMP_ALLOW, SECCOMP_ERRNO, SECCOMP_LOG } from "../../plan/bpf.ts";
import type { Step } from "../../plan/steps.ts";
import { type ErrnoName, errnoNumber } from "../../sys/errno.ts";
import type { Condition, SeccompPolicy, SeccompRule } from "../settings/seccomp-policy.ts";
import type { MachineSettings } from "../settings/settings.ts";
import { capability } from "../settings/values/capabilities.ts";
import { compileSeccomp } from "./seccomp.ts";
import { callsListed, callsNamed, EVERYDAY_CALLS } from "./syscall-groups.ts";
import { isSystemCall } from "./syscall-numbers.ts";

/** What systemd-nspawn 262 allows, and the newer futex calls. */
const ALWAYS_ALLOWED = `@default @aio @basic-io @chown @file-system @io-event @ipc @keyring @mount @network-io @process
  @resources @setuid @signal @sync @timer cachestat mincore setdomainname sethostname ${EVERYDAY_CALLS}
  futex_requeue futex_wait futex_wake`;

const ALLOWED_WITH_CAPABILITY: Readonly<Record<string, string>> = {
  cap_sys_time: "@clock",
  cap_sys_module: "@module",
  cap_sys_rawio: "@raw-io",
  cap_ipc_lock: "@memlock",
  cap_sys_pacct: "acct",
  cap_sys_ptrace: "ptrace process_vm_readv process_vm_writev",
  cap_sys_boot: "reboot",
  cap_syslog: "syslog",
  cap_sys_tty_config: "vhangup",
  cap_bpf: "bpf",
};

const AF_NETLINK = 16n;
const NETLINK_AUDIT = 9n;
/** O_SYNC has this bit too. */
const O_DSYNC = 0o10000n;

const failWith = (name: ErrnoName): number => SECCOMP_ERRNO | errnoNumber(name);
/** The kernel ignores the upper half of an int, so the filter must too. */
const intEquals = (argument: number, expected: bigint): Condition => ({
  argument,
  test: "masked",
  value: 0xffffffffn,
  expected,
});
const hasBit = (argument: number, bit: bigint): Condition => ({ argument, test: "masked", value: bit, expected: bit });

/** PAM refuses logins when it finds auditing that it cannot use, and carries on when it finds none. */
const NO_AUDIT: SeccompRule = {
  names: ["socket"],
  action: failWith("EAFNOSUPPORT"),
  conditions: [intEquals(0, AF_NETLINK), intEquals(2, NETLINK_AUDIT)],
};

/** The flags of openat2 are out of a filter's sight, so programs are sent back to openat. */
const NO_SYNC: readonly SeccompRule[] = [
  { names: callsListed("@sync"), action: SECCOMP_ERRNO },
  { names: ["open"], action: failWith("EINVAL"), conditions: [hasBit(1, O_DSYNC)] },
  { names: ["openat"], action: failWith("EINVAL"), conditions: [hasBit(2, O_DSYNC)] },
  { names: ["openat2"], action: failWith("ENOSYS") },
];

function expand(names: readonly string[]): string[] {
  return [...new Set(names)].flatMap((name) => {
    const calls = callsNamed(name);
    if (calls.length === 0) log.warning(`Ignoring ${quote(name)} in the filter: there is no such system call or group`);
    return calls;
  });
}

function allowList(changes: MachineSettings["systemCalls"], retained: bigint): SeccompPolicy {
  const earned = Object.entries(ALLOWED_WITH_CAPABILITY).filter(([name]) => (retained & capability(name)) !== 0n);
  const usual = callsListed([ALWAYS_ALLOWED, ...earned.map(([, calls]) => calls)].join(" "));
  return {
    rules: [
      { names: expand(changes?.denied ?? []), action: failWith("EPERM") },
      NO_AUDIT,
      { names: [...usual, ...expand(changes?.allowed ?? [])], action: SECCOMP_ALLOW },
    ],
    defaultAction: failWith("EPERM"),
    // This lets a libc that knows a newer call fall back to an older one.
    unknownAction: failWith("ENOSYS"),
  };
}

/** A name that we do not know may be that of a call newer than our tables, which then must not slip through. */
function checked(policy: SeccompPolicy): SeccompPolicy {
  const doubtful = policy.rules.filter(({ names }) => !names.every(isSystemCall));
  const unknown = new Set(doubtful.flatMap(({ names }) => names.filter((name) => !isSystemCall(name))));
  for (const name of unknown)
    log.warning(`linux.seccomp names ${quote(name)}, which is not a system call that Vessel knows`);
  const forbids = (action: number): boolean => action !== SECCOMP_ALLOW && action !== SECCOMP_LOG;
  const hasGap = !forbids(policy.defaultAction) && doubtful.some(({ action }) => forbids(action));
  return hasGap ? { ...policy, unknownAction: failWith("ENOSYS") } : policy;
}

/** A bundle's filter, with what the command line adds to it and takes from it. */
function changed(policy: SeccompPolicy, changes: MachineSettings["systemCalls"]): SeccompPolicy {
  const denied = { names: expand(changes?.denied ?? []), action: failWith("EPERM") };
  const allowed = { names: expand(changes?.allowed ?? []), action: SECCOMP_ALLOW };
  return { ...policy, rules: [denied, allowed, ...policy.rules] };
}

export type FilterSettings = Pick<MachineSettings, "seccomp" | "systemCalls" | "suppressSync">;

function mainPolicies({ seccomp, systemCalls }: FilterSettings, retained: bigint): SeccompPolicy[] {
  if (!seccomp) return [allowList(systemCalls, retained)];
  const forbidsNothing = seccomp.rules.length === 0 && seccomp.defaultAction === SECCOMP_ALLOW && !seccomp.abis;
  return forbidsNothing && !systemCalls ? [] : [changed(checked(seccomp), systemCalls)];
}

export function filterSteps(settings: FilterSettings, retained: bigint): Step[] {
  const noSync = settings.suppressSync ? [{ rules: NO_SYNC, defaultAction: SECCOMP_ALLOW }] : [];
  // The main filter goes last, since it may forbid installing another.
  const policies = [...noSync, ...mainPolicies(settings, retained)];
  const failure = { action: "Cannot filter system calls" };
  return policies.map((policy) => ({ op: "seccomp", program: compileSeccomp(policy), failure }));
}
