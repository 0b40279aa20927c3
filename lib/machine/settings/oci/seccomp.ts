// The "linux.seccomp" object of a bundle.

import { SECCOMP_ALLOW, SECCOMP_ERRNO, SECCOMP_LOG } from "../../../plan/bpf.ts";
import { ARCHITECTURE } from "../../../sys/architecture.ts";
import { errnoNumber } from "../../../sys/errno.ts";
import type { Condition, SeccompPolicy, SeccompRule } from "../seccomp-policy.ts";
import { choices, type Field } from "./field.ts";

const SECCOMP_TRACE = 0x7ff00000;
const LARGEST_ERRNO = 4095;
const LAST_ARGUMENT = 5;
const MOST_COMPARISONS = 1024;

/** SCMP_ACT_NOTIFY is missing: it needs an agent to answer. */
const ACTIONS = choices({
  SCMP_ACT_ALLOW: SECCOMP_ALLOW,
  SCMP_ACT_ERRNO: SECCOMP_ERRNO,
  SCMP_ACT_KILL: 0,
  SCMP_ACT_KILL_THREAD: 0,
  SCMP_ACT_KILL_PROCESS: 0x80000000,
  SCMP_ACT_TRAP: 0x00030000,
  SCMP_ACT_TRACE: SECCOMP_TRACE,
  SCMP_ACT_LOG: SECCOMP_LOG,
});
const TESTS = choices<Condition["test"]>({
  SCMP_CMP_EQ: "eq",
  SCMP_CMP_NE: "ne",
  SCMP_CMP_LT: "lt",
  SCMP_CMP_LE: "le",
  SCMP_CMP_GT: "gt",
  SCMP_CMP_GE: "ge",
  SCMP_CMP_MASKED_EQ: "masked",
});
const [NATIVE_ENTRY, ...OTHER_ENTRIES] = ARCHITECTURE.syscallEntries;

export const NO_FILTER: SeccompPolicy = { rules: [], defaultAction: SECCOMP_ALLOW };

function readAction(name: Field, errno: Field): number {
  const action = name.oneOf(ACTIONS);
  if (action !== SECCOMP_ERRNO && action !== SECCOMP_TRACE) return action;
  return action + (errno.present?.integer(0, LARGEST_ERRNO) ?? errnoNumber("EPERM"));
}

function readCondition(entry: Field): Condition {
  return {
    argument: entry.get("index").integer(0, LAST_ARGUMENT),
    test: entry.get("op").oneOf(TESTS),
    value: entry.get("value").bigInteger(),
    expected: entry.get("valueTwo").present?.bigInteger() ?? 0n,
  };
}

function readRules(entry: Field): SeccompRule[] {
  const names = entry
    .get("names")
    .items()
    .map((item) => item.text());
  if (names.length === 0) entry.get("names").fail("must not be empty");
  const action = readAction(entry.get("action"), entry.get("errnoRet"));
  const args = entry.get("args");
  const conditions = args.items().map(readCondition);
  if (conditions.length * names.length > MOST_COMPARISONS) args.fail("has more comparisons than a filter can hold");
  // As in runc and crun, conditions are alternatives as soon as two of them test the same argument.
  const areAlternatives = new Set(conditions.map(({ argument }) => argument)).size < conditions.length;
  return (areAlternatives ? conditions.map((each) => [each]) : [conditions]).map((all) => ({
    names,
    action,
    conditions: all,
  }));
}

export function readSeccomp(seccomp: Field): SeccompPolicy {
  const others = seccomp
    .get("architectures")
    .items()
    .flatMap(
      (item) =>
        OTHER_ENTRIES.find(({ seccompName }) => seccompName === item.text())?.abi ??
        (/^SCMP_ARCH_\w+$/.test(item.text()) ? [] : item.ignore("there is no such architecture")),
    );
  return {
    defaultAction: readAction(seccomp.get("defaultAction"), seccomp.get("defaultErrnoRet")),
    abis: [NATIVE_ENTRY.abi, ...others],
    rules: seccomp.get("syscalls").items().flatMap(readRules),
  };
}
