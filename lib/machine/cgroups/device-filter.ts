// DevicePolicy and DeviceAllow without systemd: an eBPF program that a cgroup asks about every use of a device.
import type { DeviceGrant } from "../../plan/host-actions.ts";
import { O_DIRECTORY } from "../../sys/architecture.ts";
import { integers, words } from "../../sys/bytes.ts";
import { closing, O_RDONLY, open } from "../../sys/descriptors.ts";
import { readTextIfPresent } from "../../sys/files.ts";
import { globMatcher } from "../../sys/glob.ts";
import { statusOf } from "../../sys/status.ts";
import { addressOf, cString, syscall } from "../../sys/syscall.ts";

const BPF_PROG_LOAD = 5;
const BPF_PROG_ATTACH = 8;
const BPF_PROG_TYPE_CGROUP_DEVICE = 15;
const BPF_CGROUP_DEVICE = 6;
const BPF_F_ALLOW_MULTI = 0x2;

const OPCODE = {
  loadWord: 0x61,
  and: 0x57,
  shiftRight: 0x77,
  set: 0xb7,
  skipUnless: 0x55,
  skipIfAny: 0x45,
  exit: 0x95,
};
const REGISTER = { result: 0, context: 1, kind: 2, access: 3, major: 4, minor: 5 } as const;
/** Offsets in struct bpf_cgroup_dev_ctx. Its first word has the kind in the low half, and the access in the high. */
const CONTEXT = { request: 0, major: 4, minor: 8 } as const;
const KIND = { block: 1, char: 2 } as const;
const ACCESS_LETTERS = "mrw";

/** What DevicePolicy=closed allows: null, zero, full, random, urandom, tty, ptmx and the nodes that mask paths. */
const HARMLESS: readonly DeviceGrant[] = [
  ...["1:3", "1:5", "1:7", "1:8", "1:9", "5:0", "5:2", "0:0"].map(
    (number): DeviceGrant => [`/dev/char/${number}`, "rwm"],
  ),
  ["/dev/block/0:0", "rwm"],
];

/** A missing number matches any. */
interface Devices {
  readonly kind: number;
  readonly major?: number;
  readonly minor?: number;
}

function instruction(opcode: number, destination: number, immediate: number, offset = 0, source = 0): Buffer {
  return integers(opcode | (destination << 8) | (source << 12) | (offset << 16), immediate);
}

function devicesOfClass(kind: keyof typeof KIND, pattern: string): Devices[] {
  if (pattern === "*") return [{ kind: KIND[kind] }];
  if (/^\d+$/.test(pattern)) return [{ kind: KIND[kind], major: Number(pattern) }];
  const [character = "", block = ""] = (readTextIfPresent("/proc/devices") ?? "").split("Block devices:");
  const matches = globMatcher(pattern);
  const drivers = [...(kind === "char" ? character : block).matchAll(/^ *(\d+) (.+)$/gm)];
  return drivers
    .filter(([, , name = ""]) => matches(name))
    .map(([, major]) => ({ kind: KIND[kind], major: Number(major) }));
}

function devicesOf(specifier: string): Devices[] {
  const kind = /^(\/dev\/)?block/.test(specifier) ? "block" : "char";
  if (!specifier.startsWith("/")) return devicesOfClass(kind, specifier.slice(kind.length + 1));
  const numbers = /^\/dev\/(?:char|block)\/(\d+):(\d+)$/.exec(specifier);
  if (numbers) return [{ kind: KIND[kind], major: Number(numbers[1]), minor: Number(numbers[2]) }];
  const status = statusOf(specifier);
  if (status?.type === "block") return [{ kind: KIND.block, ...status.node }];
  return status?.type === "character" ? [{ kind: KIND.char, ...status.node }] : [];
}

function verdict(isAllowed: boolean): Buffer[] {
  return [instruction(OPCODE.set, REGISTER.result, Number(isAllowed)), instruction(OPCODE.exit, 0, 0)];
}

function allow({ kind, major, minor }: Devices, access: string): Buffer[] {
  const withheld = [...ACCESS_LETTERS].reduce(
    (bits, letter, bit) => (access.includes(letter) ? bits : bits | (1 << bit)),
    0,
  );
  const body = verdict(true);
  const guard = (opcode: number, register: number, value: number | undefined): void => {
    if (value !== undefined) body.unshift(instruction(opcode, register, value, body.length));
  };
  guard(OPCODE.skipUnless, REGISTER.minor, minor);
  guard(OPCODE.skipUnless, REGISTER.major, major);
  guard(OPCODE.skipIfAny, REGISTER.access, withheld || undefined);
  guard(OPCODE.skipUnless, REGISTER.kind, kind);
  return body;
}

function compile(grants: readonly DeviceGrant[]): Buffer[] {
  const load = (register: number, offset: number): Buffer =>
    instruction(OPCODE.loadWord, register, 0, offset, REGISTER.context);
  return [
    ...[load(REGISTER.kind, CONTEXT.request), instruction(OPCODE.and, REGISTER.kind, 0xffff)],
    ...[load(REGISTER.access, CONTEXT.request), instruction(OPCODE.shiftRight, REGISTER.access, 16)],
    ...[load(REGISTER.major, CONTEXT.major), load(REGISTER.minor, CONTEXT.minor)],
    ...grants.flatMap(([specifier, access]) => devicesOf(specifier).flatMap((devices) => allow(devices, access))),
    ...verdict(false),
  ];
}

/** The filter lasts as long as the cgroup, and holds for all below it. */
export function filterDevices(cgroup: string, policy: string, grants: readonly DeviceGrant[]): void {
  const program = compile(policy === "strict" ? grants : [...HARMLESS, ...grants]);
  const pointers = words(addressOf(Buffer.concat(program)), addressOf(cString("MIT")));
  const loading = Buffer.concat([integers(BPF_PROG_TYPE_CGROUP_DEVICE, program.length), pointers]);
  closing(syscall("bpf", BPF_PROG_LOAD, loading, loading.length), (filter) =>
    closing(open(cgroup, O_RDONLY | O_DIRECTORY), (target) => {
      const attaching = integers(target, filter, BPF_CGROUP_DEVICE, BPF_F_ALLOW_MULTI);
      syscall("bpf", BPF_PROG_ATTACH, attaching, attaching.length);
    }),
  );
}
