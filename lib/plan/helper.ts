// Hands a plan to the helper. Both travel in sealed memory files: nothing is written to disk,
// `noexec` mounts do not matter, and a container cannot rewrite the helper through /proc.
import { attempt, type VesselError } from "../cli/errors.ts";
import { logPrefix } from "../cli/log.ts";
import { reportDescriptor } from "../cli/report.ts";
import { parseReport } from "../cli/report-format.ts";
import { decode } from "../sys/bytes.ts";
import { execute, startChild, type WaitStatus, waitForChild } from "../sys/children.ts";
import {
  close,
  closing,
  descriptorPath,
  duplicate,
  pipe,
  readToEnd,
  STDERR,
  sealedMemoryFile,
} from "../sys/descriptors.ts";
import { MEBIBYTE } from "../sys/files.ts";
import { HELPER_IMAGE } from "./helper-image.ts";
import { descriptorsUsedBy, instructionsFor } from "./instructions.ts";
import { instruction } from "./ops.ts";
import type { HelperPlan, Step } from "./steps.ts";
import { encodeProgram, type Instruction, type Wording } from "./wire.ts";
import { wordingFor } from "./wording.ts";

const HELPER_FAILED = {
  code: "HELPER_FAILED",
  remedy: "Vessel needs /proc, and programs in memory must be allowed to run (sysctl vm.memfd_noexec below 2)",
} as const;

let helperFd: number | undefined;

function wordedInstructions(step: Step, index: number, status: number): (readonly [Instruction, Wording])[] {
  const wording = wordingFor(step.fallback ? { ...step, failure: { severity: "ignored" } } : step, index, status);
  const own = instructionsFor(step).map((each) => [each, wording] as const);
  if (!step.fallback) return own;
  const others = step.fallback.flatMap((other) => wordedInstructions(other, index, status));
  return [...own, [instruction("fallback", { count: others.length }), wording], ...others];
}

export function encodePlan(plan: HelperPlan, reportFd?: number): Uint8Array {
  const instructions = plan.steps.flatMap((step, index) => wordedInstructions(step, index, plan.failureStatus));
  const prefixes = { errorPrefix: logPrefix("error"), warningPrefix: logPrefix("warning") };
  return encodeProgram({ reportFd: reportFd ?? -1, ...prefixes, instructions });
}

function helperDescriptor(): number {
  helperFd ??= sealedMemoryFile("vessel", Buffer.from(HELPER_IMAGE, "base64"), true);
  return helperFd;
}

function descriptorsOfStep(step: Step): readonly (number | undefined)[] {
  return step.fallback
    ? [...descriptorsUsedBy(step), ...step.fallback.flatMap(descriptorsOfStep)]
    : descriptorsUsedBy(step);
}

function descriptorsOf(plan: HelperPlan, reportFd: number | undefined): number[] {
  return [...plan.steps.flatMap(descriptorsOfStep), reportFd].filter((fd) => fd !== undefined);
}

function launch<T>(
  start: (...args: Parameters<typeof execute>) => T,
  plan: HelperPlan,
  reportFd: number | undefined,
): T {
  const encoded = encodePlan(plan, reportFd);
  const used = descriptorsOf(plan, reportFd);
  return attempt("Cannot start the container helper", HELPER_FAILED, () => {
    const helper = descriptorPath(helperDescriptor());
    return closing(sealedMemoryFile("plan", encoded), (fd) => start(helper, ["vessel", String(fd)], [fd, ...used]));
  });
}

/** For another process to start the helper with. It needs the descriptors under the same numbers, and 0 to 2. */
export function helperCommand(plan: HelperPlan, reportFd?: number): { argv: string[]; descriptors: number[] } {
  return attempt("Cannot start the container helper", HELPER_FAILED, () => {
    const helper = duplicate(helperDescriptor());
    const fd = sealedMemoryFile("plan", encodePlan(plan, reportFd));
    const descriptors = new Set([helper, fd, ...descriptorsOf(plan, reportFd).filter((used) => used > STDERR)]);
    return { argv: [descriptorPath(helper), String(fd)], descriptors: [...descriptors] };
  });
}

/** Replaces this process with the helper, so that no JavaScript runtime stays behind. */
export function execPlan(plan: HelperPlan): never {
  return launch(execute, plan, reportDescriptor());
}

/**
 * Starts the helper as a child and returns its pid. A failed step is printed, or with `reportFd`
 * written there for `readReport`. That descriptor closes when the command has started.
 * The helper reads none of `variables`; they are for /proc/PID/environ to show.
 */
export function startPlan(plan: HelperPlan, reportFd?: number, variables: readonly string[] = []): number {
  return launch((path, argv, descriptors) => startChild(path, argv, descriptors, variables), plan, reportFd);
}

/** The failure that a helper wrote to the pipe, once all its writers are gone. */
export function readReport(reader: number): VesselError | undefined {
  return parseReport(decode(readToEnd(reader, MEBIBYTE)));
}

/** Starts the helper as a child. The result, to be called once, waits for every step and throws a failed one. */
function startReporting(plan: HelperPlan): () => number {
  const { reader, writer } = pipe();
  try {
    const pid = closing(writer, () => startPlan(plan, writer));
    return () => {
      const failure = closing(reader, readReport);
      if (!failure) return pid;
      waitForChild(pid);
      throw failure;
    };
  } catch (error) {
    close(reader);
    throw error;
  }
}

/** Starts the helper as a child, and returns its pid once every step is done. A failed one is thrown. */
export function startPlanOrThrow(plan: HelperPlan): number {
  return startReporting(plan)();
}

/** As `runPlan`, for a caller that has other work to do before it asks for the outcome. */
export function runPlanMeanwhile(plan: HelperPlan): () => WaitStatus {
  const started = startReporting(plan);
  return () => waitForChild(started());
}

export function runPlan(plan: HelperPlan): WaitStatus {
  return runPlanMeanwhile(plan)();
}
