// Compiles rules about system calls into one BPF program for every ABI.

import { VesselError } from "../../cli/errors.ts";
import {
  assemble,
  type Bpf,
  type BpfInstruction,
  branch,
  load,
  mask,
  SECCOMP_ALLOW,
  SECCOMP_DATA,
  verdict,
  when,
} from "../../plan/bpf.ts";
import { ARCHITECTURE } from "../../sys/architecture.ts";
import type { SyscallEntry } from "../../sys/architectures/table.ts";
import type { Condition, SeccompPolicy, SeccompRule } from "../settings/seccomp-policy.ts";
import { callNumbers } from "./syscall-numbers.ts";

const SECCOMP_KILL_PROCESS = 0x80000000;
const MOST_INSTRUCTIONS = 4096;
const ARGUMENT_SIZE = 8;

/** i386 programs can also reach these through one call, whose first argument is the place in the list. */
const MULTIPLEXED: Readonly<Record<string, string>> = {
  socketcall: `- socket bind connect listen accept getsockname getpeername socketpair send recv sendto recvfrom shutdown
    setsockopt getsockopt sendmsg recvmsg accept4 recvmmsg sendmmsg`,
  ipc: "- semop semget semctl semtimedop - - - - - - msgsnd msgrcv msgget msgctl - - - - - - shmat shmdt shmget shmctl",
};
/** ipc(2) takes a version in the bits above. */
const SELECTOR_BITS = 0xffffn;

/** Call numbers from `first` up to the next span's are all treated alike. */
interface Span {
  readonly first: number;
  readonly outcome: number | Bpf;
}

const low = (value: bigint): number => Number(BigInt.asUintN(32, value));
const high = (value: bigint): number => low(value >> 32n);

/** Runs `body` if the condition holds, and skips it otherwise. Arguments of a 32-bit ABI have no upper half. */
function guarded({ argument, test, value, expected = 0n }: Condition, entry: SyscallEntry, body: Bpf): Bpf {
  const offset = SECCOMP_DATA.arguments + argument * ARGUMENT_SIZE;
  const wanted = test === "masked" ? expected : value;
  const half = (at: number, bits: number): Bpf => (test === "masked" ? [load(at), mask(bits)] : [load(at)]);
  // Each way out of the comparison ends in one of two jumps: over the body, or into it.
  const way = (holds: boolean, toFailure: number): number => toFailure + Number(holds);
  const ifAbove = test === "gt" || test === "ge" || test === "ne";
  const ifBelow = test === "lt" || test === "le" || test === "ne";
  const ifEqual = test !== "gt" && test !== "lt" && test !== "ne";
  const lower: Bpf = [
    ...half(offset, low(value)),
    branch("greater", low(wanted), way(ifAbove, 1), 0),
    branch("equal", low(wanted), way(ifEqual, 0), way(ifBelow, 0)),
  ];
  const upper: Bpf = [
    ...half(offset + 4, high(value)),
    branch("greater", high(wanted), way(ifAbove, lower.length + 1), 0),
    branch("equal", high(wanted), 0, way(ifBelow, lower.length)),
  ];
  return [...(entry.argumentBits === 32 ? [] : upper), ...lower, branch("always", body.length, 0, 0), ...body];
}

function outcomeOf(rules: readonly SeccompRule[], defaultAction: number, entry: SyscallEntry): number | Bpf {
  const checks: BpfInstruction[] = [];
  const final = rules.find((rule) => !rule.conditions?.length);
  for (const { conditions = [], action } of rules) {
    if (conditions.length === 0) break;
    checks.push(
      ...conditions.reduceRight<Bpf>((body, condition) => guarded(condition, entry, body), [verdict(action)]),
    );
  }
  const action = final?.action ?? defaultAction;
  return checks.length === 0 ? action : [...checks, verdict(action)];
}

/** 32-bit ARM has two names for one call, and a rule may use either. */
function usualName(name: string): string {
  return name === "arm_sync_file_range" ? "sync_file_range2" : name;
}

function rulesByName(rules: readonly SeccompRule[]): Map<string, SeccompRule[]> {
  const byName = new Map<string, SeccompRule[]>();
  for (const rule of rules) {
    for (const given of rule.names) {
      const name = usualName(given);
      if (!byName.get(name)?.push(rule)) byName.set(name, [rule]);
    }
  }
  return byName;
}

/** The other arguments are out of a filter's sight there, so only rules without conditions carry over. */
function multiplexedRules(name: string, byName: ReadonlyMap<string, SeccompRule[]>): SeccompRule[] {
  const usual = byName.get(name)?.[0];
  return (MULTIPLEXED[name]?.split(/\s+/) ?? []).flatMap((call, selector): SeccompRule[] => {
    const [rule] = byName.get(call) ?? [];
    const addsNothing = rule?.action === SECCOMP_ALLOW && usual !== undefined;
    if (!rule || rule.conditions?.length || addsNothing) return [];
    return [
      { ...rule, conditions: [{ argument: 0, test: "masked", value: SELECTOR_BITS, expected: BigInt(selector) }] },
    ];
  });
}

function spansOf(policy: SeccompPolicy, byName: ReadonlyMap<string, SeccompRule[]>, entry: SyscallEntry): Span[] {
  const { defaultAction, unknownAction = defaultAction } = policy;
  const spans: Span[] = [];
  const add = (first: number, outcome: number | Bpf): void => {
    if (spans.at(-1)?.outcome !== outcome) spans.push({ first, outcome });
  };
  let next = entry.firstNumber;
  for (const [name, number] of [...callNumbers(entry)].sort((a, b) => a[1] - b[1])) {
    if (name !== usualName(name)) continue;
    if (number > next) add(next, unknownAction);
    const own = byName.get(name) ?? [];
    const rules = name in MULTIPLEXED ? [...multiplexedRules(name, byName), ...own] : own;
    add(number, outcomeOf(rules, defaultAction, entry));
    next = number + 1;
  }
  add(next, unknownAction);
  return spans;
}

/** A binary search for the loaded call number. */
function search(spans: readonly Span[]): Bpf {
  const middle = spans.length >> 1;
  const { first, outcome } = spans[middle] ?? { first: 0, outcome: SECCOMP_KILL_PROCESS };
  if (middle === 0) return typeof outcome === "number" ? [verdict(outcome)] : outcome;
  return [...when("atLeast", first, search(spans.slice(middle))), ...search(spans.slice(0, middle))];
}

/** Entries that share an audit architecture are listed by rising numbers, and the highest has to be tried first. */
function dispatch(entries: readonly SyscallEntry[], decide: (entry: SyscallEntry) => Bpf): Bpf {
  const audited = new Set(entries.map(({ auditArchitecture }) => auditArchitecture));
  return [...audited].flatMap((audit) => {
    const sharing = entries.filter(({ auditArchitecture }) => auditArchitecture === audit).reverse();
    const decisions = sharing.flatMap((entry) =>
      entry.firstNumber === 0 ? decide(entry) : when("atLeast", entry.firstNumber, decide(entry)),
    );
    return when("equal", audit, [load(SECCOMP_DATA.number), ...decisions]);
  });
}

export function compileSeccomp(
  policy: SeccompPolicy,
  entries: readonly SyscallEntry[] = ARCHITECTURE.syscallEntries,
): Uint8Array {
  const byName = rulesByName(policy.rules);
  const decide = (entry: SyscallEntry): Bpf =>
    policy.abis?.includes(entry.abi) === false
      ? [verdict(SECCOMP_KILL_PROCESS)]
      : search(spansOf(policy, byName, entry));
  const program = [load(SECCOMP_DATA.architecture), ...dispatch(entries, decide), verdict(SECCOMP_KILL_PROCESS)];
  if (program.length <= MOST_INSTRUCTIONS) return assemble(program);
  throw new VesselError(
    `Cannot filter system calls: the rules need ${program.length} instructions, and the kernel allows ${MOST_INSTRUCTIONS}`,
    { code: "FILTER_TOO_LARGE", remedy: "Use fewer rules with conditions on arguments" },
  );
}
