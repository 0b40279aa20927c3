// The kinds of program that games ship as.
import { ARCHITECTURE } from "../sys/architecture.ts";
import type { Abi } from "../sys/architectures/table.ts";

export type { Abi };

export const ABIS: readonly Abi[] = ARCHITECTURE.abis;
export const NATIVE_ABI: Abi = ARCHITECTURE.abis[0];
