// How an entry of the cache is built.
import { errnoNumber, SystemError } from "../sys/errno.ts";
import { fileSystemOf } from "../sys/mount-table.ts";
import type { Inputs } from "./inputs.ts";

export interface Recipe<Value> {
  /** Lower-case letters and hyphens, for people who look into the cache. */
  readonly kind: string;
  /** As JSON, everything that the result depends on besides files. */
  readonly key: unknown;
  /** A place to try before the user's cache. Collecting its garbage is up to the caller. */
  readonly preferredRoot?: string | undefined;
  /** Matches the paths that cannot serve, as when the entry's path has to go into a list. */
  readonly unusableRoots?: RegExp | undefined;
  /** Whether programs will be run from the entry. */
  readonly isExecuted?: true;
  /** How many levels of a large entry are checked for damage at each use. The default is all. */
  readonly checkedDepth?: number;
  /** Fills the directory, notes each file that it reads, and returns what JSON can hold. */
  build(directory: string, inputs: Inputs): Value | Promise<Value>;
}

/** A recipe that learns only while it builds that it will be executed calls this, to be tried in the next place. */
export function requireExecutableRoot(path: string): void {
  if (fileSystemOf(path)?.noExec) throw new SystemError("execve", errnoNumber("EACCES"), path);
}
