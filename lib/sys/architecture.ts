// The table of the processor that this process runs on.
import { ARM64 } from "./architectures/arm64.ts";
import type { Architecture } from "./architectures/table.ts";
import { type SyscallName, X86_64 } from "./architectures/x86-64.ts";

export type { SyscallName };

/** The build of an executable knows `process.arch`, and leaves the other table out. */
export const ARCHITECTURE: Architecture<SyscallName> = process.arch === "arm64" ? ARM64 : X86_64;

export const SYSCALL: Readonly<Record<SyscallName, number>> = ARCHITECTURE.syscalls;
export const O_DIRECTORY: number = ARCHITECTURE.openFlags.O_DIRECTORY;
export const O_NOFOLLOW: number = ARCHITECTURE.openFlags.O_NOFOLLOW;
