// Running a command as if nothing stood between it and our caller.
import { commandSteps } from "../plan/command.ts";
import type { Step } from "../plan/steps.ts";
import { STDERR } from "../sys/descriptors.ts";
import { listIfPresent } from "../sys/files.ts";
import { type Environment, isInherited } from "../sys/self.ts";

/** Those above 2. Ask before opening anything that stays open. */
export function inheritedDescriptors(): number[] {
  const all = listIfPresent("/proc/self/fd").map(({ name }) => Number(name));
  return all.filter((fd) => fd > STDERR && isInherited(fd));
}

export function passThroughSteps(argv: readonly string[], environment: Environment, kept: readonly number[]): Step[] {
  return commandSteps({ argv, environment, moves: kept.map((fd) => ({ from: fd, to: fd })) });
}
