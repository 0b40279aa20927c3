import { orUndefined } from "../sys/errno.ts";
import { workingDirectory } from "../sys/files.ts";
import type { Environment } from "../sys/self.ts";
import { isSameFile, statusOf } from "../sys/status.ts";

/** The working directory as the user's shell names it, links included. A deleted one has no name. */
export function logicalDirectory(environment: Environment): string | undefined {
  const named = environment.get("PWD");
  return named?.startsWith("/") && isSameFile(statusOf(named), statusOf(".")) ? named : orUndefined(workingDirectory);
}
