// Rules about system calls, as an OCI bundle gives them and as the filter is compiled from.
import type { SyscallAbi } from "../../sys/architectures/table.ts";

/** Compares one argument, unsigned. "masked" holds if `argument & value` equals `expected`. */
export interface Condition {
  readonly argument: number;
  readonly test: "eq" | "ne" | "lt" | "le" | "gt" | "ge" | "masked";
  readonly value: bigint;
  readonly expected?: bigint;
}

export interface SeccompRule {
  /** Those that an ABI lacks are skipped. */
  readonly names: readonly string[];
  /** A SECCOMP_RET_* value. */
  readonly action: number;
  /** All must hold. */
  readonly conditions?: readonly Condition[];
}

export interface SeccompPolicy {
  /** The first rule that matches decides. */
  readonly rules: readonly SeccompRule[];
  readonly defaultAction: number;
  /** For a number that no call has as far as we know. The default is `defaultAction`. */
  readonly unknownAction?: number;
  /** A call through any other ABI kills the process. The default is all of them. */
  readonly abis?: readonly SyscallAbi[];
}
