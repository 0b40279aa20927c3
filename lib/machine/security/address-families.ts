// Keeps a container from making sockets of some address families.

import { SECCOMP_ALLOW, SECCOMP_ERRNO } from "../../plan/bpf.ts";
import type { Step } from "../../plan/steps.ts";
import { errnoNumber } from "../../sys/errno.ts";
import type { SeccompRule } from "../settings/seccomp-policy.ts";
import type { AddressFamilies } from "../settings/settings.ts";
import { compileSeccomp } from "./seccomp.ts";

const SYS_SOCKET = 1n;
const LOW_HALF = 0xffffffffn;
const UNSUPPORTED = SECCOMP_ERRNO | errnoNumber("EAFNOSUPPORT");

/** Other ways to make a socket keep its family out of a filter's sight. */
const NO_DETOURS: readonly SeccompRule[] = [
  { names: ["socketcall"], action: UNSUPPORTED, conditions: [{ argument: 0, test: "eq", value: SYS_SOCKET }] },
  { names: ["io_uring_setup"], action: SECCOMP_ERRNO | errnoNumber("ENOSYS") },
];

function familyRule(family: number, action: number): SeccompRule {
  return {
    names: ["socket"],
    action,
    conditions: [{ argument: 0, test: "masked", value: LOW_HALF, expected: BigInt(family) }],
  };
}

export function addressFamilySteps({ allowed, denied }: AddressFamilies): Step[] {
  if (!allowed && denied.length === 0) return [];
  const rules: SeccompRule[] = [
    ...NO_DETOURS,
    ...[...new Set(denied)].map((family) => familyRule(family, UNSUPPORTED)),
    ...[...new Set(allowed)].map((family) => familyRule(family, SECCOMP_ALLOW)),
    { names: ["socket"], action: allowed ? UNSUPPORTED : SECCOMP_ALLOW },
  ];
  const program = compileSeccomp({ rules, defaultAction: SECCOMP_ALLOW });
  return [{ op: "seccomp", program, failure: { action: "Cannot restrict address families" } }];
}
