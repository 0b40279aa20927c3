// Steps that are plain system calls: the arguments are laid out here, and the helper only makes the call.
import { SYSCALL, type SyscallName } from "../sys/architecture.ts";
import { encode, integers, words } from "../sys/bytes.ts";
import { instruction } from "./ops.ts";
import type { Capabilities, Namespace } from "./steps.ts";
import type { Instruction } from "./wire.ts";

const NO_BYTES: Uint8Array = new Uint8Array(0);
const CAPABILITY_VERSION_3 = 0x20080522;
const PR_CAP_AMBIENT_RAISE = 2;

const PRCTL = {
  parentDeathSignal: 1,
  dumpable: 4,
  keepCapabilities: 8,
  name: 15,
  dropBounding: 24,
  noNewPrivileges: 38,
  ambient: 47,
} as const;

const CLONE_FLAGS: Readonly<Record<Namespace, number>> = {
  mount: 0x00020000,
  cgroup: 0x02000000,
  uts: 0x04000000,
  ipc: 0x08000000,
  user: 0x10000000,
  pid: 0x20000000,
  network: 0x40000000,
};

export function cloneFlags(namespaces: readonly Namespace[]): number {
  return namespaces.reduce((flags, namespace) => flags | CLONE_FLAGS[namespace], 0);
}

/** Bytes are passed by their address. */
export function call(name: SyscallName, ...args: (number | bigint | Uint8Array)[]): Instruction {
  const values: (number | bigint)[] = [];
  let memory = NO_BYTES;
  let offsetMask = 0;
  for (const [index, argument] of args.entries()) {
    values[index] = typeof argument === "object" ? memory.length : argument;
    if (typeof argument !== "object") continue;
    offsetMask |= 1 << index;
    memory = Buffer.concat([memory, argument]);
  }
  return instruction("call", { name, number: SYSCALL[name], arguments: values, offsetMask, memory });
}

export function prctl(option: keyof typeof PRCTL, ...args: (number | Uint8Array)[]): Instruction {
  return call("prctl", PRCTL[option], ...args);
}

function members(set: bigint): number[] {
  return [...set.toString(2)].reverse().flatMap((bit, index) => (bit === "1" ? [index] : []));
}

export function dropBounding(capabilities: bigint): Instruction[] {
  return members(capabilities).map((capability) => prctl("dropBounding", capability));
}

export function raiseAmbient(capabilities: bigint): Instruction[] {
  return members(capabilities).map((capability) => prctl("ambient", PR_CAP_AMBIENT_RAISE, capability));
}

export function setCapabilities({ effective, permitted, inheritable }: Capabilities): Instruction {
  const half = (shift: bigint): number[] =>
    [effective, permitted, inheritable].map((set) => Number(BigInt.asUintN(32, set >> shift)));
  return call("capset", integers(CAPABILITY_VERSION_3, 0), integers(...half(0n), ...half(32n)));
}

export function setIds(uid: number, gid: number, groups: readonly number[] | undefined): Instruction[] {
  return [
    prctl("keepCapabilities", 1),
    ...(groups ? [call("setgroups", groups.length, integers(...groups))] : []),
    call("setresgid", gid, gid, gid),
    call("setresuid", uid, uid, uid),
  ];
}

export function setAffinity(cpus: readonly number[]): Instruction {
  const set = cpus.reduce((bits, cpu) => bits | (1n << BigInt(cpu)), 0n);
  const wordCount = Math.ceil(set.toString(2).length / 64);
  const mask = words(...Array.from({ length: wordCount }, (_, index) => set >> BigInt(64 * index)));
  return call("sched_setaffinity", 0, mask.length, mask);
}

export function setDomainName(name: string): Instruction {
  const bytes = encode(name);
  return call("setdomainname", bytes, bytes.length);
}

export function setHostname(name: string): Instruction {
  const bytes = encode(name);
  return call("sethostname", bytes, bytes.length);
}
