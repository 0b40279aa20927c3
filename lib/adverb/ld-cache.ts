// Regenerates an ld.so.cache with ldconfig, which owns that format.

import { attempt, VesselError } from "../cli/errors.ts";
import { log } from "../cli/log.ts";
import { quote } from "../cli/quote.ts";
import { runProgram } from "../plan/programs.ts";
import { readTextIfPresent, rename, replaceFile } from "../sys/files.ts";
import { join } from "../sys/paths.ts";

/** What follows the added directories in a regenerated ld.so.conf. */
export const RUNTIME_CONFIGURATION = "runtime-ld.so.conf";
const FAILED = { code: "LD_CACHE_FAILED" } as const;

export function ldConfiguration(firstDirectories: readonly string[], rest: string): string {
  return [...firstDirectories, rest].join("\n");
}

/** Links to libraries are left alone. */
function runLdconfig(configuration: string, output: string): void {
  const { status, errors } = runProgram(["/sbin/ldconfig", "-f", configuration, "-C", output, "-X"]);
  if (status !== 0)
    throw new VesselError(`Cannot regenerate ld.so.cache: ${errors.trim() || `status ${status}`}`, FAILED);
}

/** Returns false, after a warning, if the old cache stays. */
export function regenerateLdCache(directory: string, firstDirectories: readonly string[]): boolean {
  const configuration = join(directory, "ld.so.conf");
  const temporary = join(directory, "new-ld.so.cache");
  try {
    attempt(`Cannot regenerate ld.so.cache in ${quote(directory)}`, FAILED, () => {
      const original = readTextIfPresent(join(directory, RUNTIME_CONFIGURATION)) ?? "";
      replaceFile(configuration, ldConfiguration(firstDirectories, original));
      runLdconfig(configuration, temporary);
      rename(temporary, join(directory, "ld.so.cache"));
    });
    return true;
  } catch (error) {
    if (!(error instanceof VesselError)) throw error;
    log.warning(error.message);
    return false;
  }
}
