// Has Valve's entry script start our container in place of its own. The script runs the program
// bin/pressure-vessel-unruntime below PRESSURE_VESSEL_PREFIX, so the outer container provides such a prefix.

import { cacheDirectories } from "../cache/directories.ts";
import { shellWord } from "../cli/quote.ts";
import { orUndefined } from "../sys/errno.ts";
import { makeDirectories, realPath } from "../sys/files.ts";
import { canAccess } from "../sys/status.ts";
import type { ContainerBuilder } from "./builder.ts";
import type { Replacement } from "./settings.ts";
import { file } from "./steps.ts";

export const PREFIX_VARIABLE = "PRESSURE_VESSEL_PREFIX";
export const UNRUNTIME = "bin/pressure-vessel-unruntime";
export const REPLACEMENT_COMMAND = "replace-valve";
/** Beside the prefix's bin. */
export const NOTE_NAME = "replacement.json";

/** What the outer container tells the inner one. */
export interface ReplacementNote extends Replacement {
  /** The player's own PRESSURE_VESSEL_PREFIX. */
  readonly formerPrefix?: string | undefined;
  /** The cache of the real home, which serves all games. */
  readonly cacheDirectory?: string | undefined;
}

function shareCache({ environment, view }: ContainerBuilder): string | undefined {
  for (const directory of cacheDirectories(environment)) {
    orUndefined(() => makeDirectories(directory, 0o700));
    const real = canAccess(directory, "write") ? realPath(directory) : undefined;
    if (real === undefined) continue;
    view.bind(real, real, "rw");
    return real;
  }
  return undefined;
}

/** The kernel reads a "#!" line with one argument, which saves starting a shell. */
function starter(self: readonly string[]): string {
  const [executable, ...script] = self;
  if (script.length === 0) return `#!${executable} ${REPLACEMENT_COMMAND}\n`;
  return `#!/bin/sh\nexec ${self.map(shellWord).join(" ")} ${REPLACEMENT_COMMAND} "$0" "$@"\n`;
}

/** `self` is the words that start Vessel in the container. */
export function addReplacement(builder: ContainerBuilder, replacement: Replacement, self: readonly string[]): void {
  const { steps, variables, view } = builder;
  const prefix = `${builder.shareableDirectory}/prefix`;
  const formerPrefix = variables.get(PREFIX_VARIABLE) || undefined;
  const note: ReplacementNote = { ...replacement, formerPrefix, cacheDirectory: shareCache(builder) };
  if (replacement.runtime) view.share(replacement.runtime, "visible");
  steps.push(
    file(`${prefix}/${UNRUNTIME}`, starter(self), 0o755),
    file(`${prefix}/${NOTE_NAME}`, JSON.stringify(note)),
  );
  variables.set(PREFIX_VARIABLE, prefix);
}
