// Runs the programs that own a format, such as ldconfig, and collects what they print.
import { decode } from "../sys/bytes.ts";
import { exitStatus, waitForChild } from "../sys/children.ts";
import { close, closing, MFD_CLOEXEC, readAt, STDERR, STDIN, STDOUT, sealedMemoryFile } from "../sys/descriptors.ts";
import { MEBIBYTE } from "../sys/files.ts";
import type { Environment } from "../sys/self.ts";
import { SIGNAL } from "../sys/signals.ts";
import { descriptorStatus } from "../sys/status.ts";
import { syscall } from "../sys/syscall.ts";
import { commandSteps } from "./command.ts";
import { startPlanOrThrow } from "./helper.ts";
import type { DescriptorMove, Step } from "./steps.ts";

export const SYSTEM_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";
const LONGEST_OUTPUT = 16 * MEBIBYTE;

export interface ProgramOptions {
  /** Steps to take first, such as entering a container. */
  readonly before?: readonly Step[];
  /** The default has a PATH and nothing else. */
  readonly environment?: Environment;
  readonly input?: string | Uint8Array;
  readonly moves?: readonly DescriptorMove[];
  /** Called once the program runs, for a caller that has more to wait for than its end. */
  readonly onStart?: (pid: number) => void;
}

export interface ProgramResult {
  readonly status: number;
  readonly output: string;
  readonly errors: string;
}

function collect(fd: number): string {
  return closing(fd, () => decode(readAt(fd, 0, Math.min(descriptorStatus(fd).size, LONGEST_OUTPUT))));
}

/** Returns a function that waits for the result. A program that cannot be started is a `VesselError`. */
export function startProgram(argv: readonly string[], options: ProgramOptions = {}): () => ProgramResult {
  const { before = [], environment = new Map([["PATH", SYSTEM_PATH]]), input = "" } = options;
  // Unlike pipes, files in memory never fill up, so several programs can run without being read.
  const output = syscall("memfd_create", "output", MFD_CLOEXEC);
  const errors = syscall("memfd_create", "errors", MFD_CLOEXEC);
  try {
    const pid = closing(sealedMemoryFile("input", input), (stdin) => {
      const standard = [
        { from: stdin, to: STDIN },
        { from: output, to: STDOUT },
        { from: errors, to: STDERR },
      ];
      const command = commandSteps({
        argv,
        environment,
        keepsUmask: true,
        moves: [...standard, ...(options.moves ?? [])],
      });
      return startPlanOrThrow({
        steps: [...before, { op: "parent-death", signal: SIGNAL.KILL }, ...command],
        failureStatus: 1,
      });
    });
    options.onStart?.(pid);
    return () => ({ status: exitStatus(waitForChild(pid)), output: collect(output), errors: collect(errors) });
  } catch (error) {
    close(output);
    close(errors);
    throw error;
  }
}

export function runProgram(argv: readonly string[], options?: ProgramOptions): ProgramResult {
  return startProgram(argv, options)();
}
