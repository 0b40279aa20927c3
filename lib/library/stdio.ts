// The descriptors that Vessel's process starts with.
import { fstatSync } from "node:fs";
import { VesselError } from "../cli/errors.ts";
import type { ProcessOptions } from "./process-options.ts";
import type { Task } from "./task.ts";

export interface Stdio {
  readonly stdio: ("inherit" | "ignore" | "pipe" | number)[];
  /** For the request and the report. */
  readonly channel: number;
  /** For standard output, in case the caller asks for it after the start. */
  readonly spare: number | undefined;
}

const MODES = { inherit: "inherit", null: "ignore", pipe: "pipe", capture: "pipe" } as const;
export const FIRST_FREE_DESCRIPTOR = 3;

/** Runtimes differ in what they make of one that is closed, and some pass on another file in its place. */
function requireOpen(fd: number): void {
  try {
    fstatSync(fd);
  } catch (cause) {
    throw new VesselError(`Cannot pass descriptor ${fd} on: it is not open`, { code: "DESCRIPTOR_NOT_OPEN", cause });
  }
}

export function stdioFor(
  { descriptors = [], link = 0 }: Task,
  { stdin, input, stdout, stderr }: ProcessOptions,
): Stdio {
  descriptors.forEach(requireOpen);
  const standard = [input === undefined ? stdin : "pipe", stdout, stderr].map((mode) => MODES[mode ?? "inherit"]);
  const channel = Math.max(FIRST_FREE_DESCRIPTOR, ...[...descriptors, link].map((fd) => fd + 1));
  const spare = stdout === undefined ? channel + 1 : undefined;
  const extra = (fd: number): number | "pipe" | "ignore" => {
    if (fd === link || fd >= channel) return "pipe";
    return descriptors.includes(fd) ? fd : "ignore";
  };
  return {
    stdio: Array.from({ length: (spare ?? channel) + 1 }, (_, fd) => standard[fd] ?? extra(fd)),
    channel,
    spare,
  };
}
